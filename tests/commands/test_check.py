from kcore_connectors.kafka.cluster import Cluster
from kcore_connectors.kafka.embedded import free_port
from tests.commands.helpers import cli, fill


def test_it_shows_how_messages_decode_and_changes_nothing(broker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(broker, "edges", [b"+ 0 1"] * 30 + [b'{"u":17,"v":"al","ts":1254192988000}', b"\x1b[2J"], 0, 2)
    fill(broker, "edges", [None, b"- 1 2\n+ 2 3"], 1)
    lines = [
        " ".join(line.split()) for line in cli("check", "--messages", 4, broker=broker).stdout.splitlines()
    ]
    assert "output kcore.alerts will be created" in lines
    assert lines[-5] == "message 0:30 add 17 'al' at 2009-09-29 02:56:28 UTC"
    assert lines[-4].startswith(r"message 0:31 rejected '\x1b[2J': neither JSON")
    assert "tombstone" in lines[-3]
    assert lines[-2].startswith("message 1:1 remove 1 2 at 20")
    assert lines[-1] == "messages 4 read, 1 rejected"
    cluster = Cluster(broker)
    assert {name for name in cluster.admin.list_topics(timeout=60).topics if name[:2] != "__"} == {"edges"}
    assert cluster.admin.list_consumer_groups().result().valid == []
    assert list(tmp_path.iterdir()) == []


def test_wrong_field_names_fail_and_seconds_get_a_warning(broker):
    fill(broker, "edges", [b'{"src":1,"v":2,"ts":1700000000}'] * 3)
    assert "found 'src'" in cli("check", broker=broker, status=1).stdout
    assert "input.time_unit" in cli("check", "--set", "input.fields.u=src", broker=broker).stderr


def test_times_that_the_job_would_reject_get_a_warning(broker):
    fill(broker, "edges", [b'{"u":1,"v":2,"ts":1700000000000}'])
    assert "in the future" not in cli("check", broker=broker).stderr
    fill(broker, "edges", [b'{"u":1,"v":2,"ts":99999999999999}'])
    assert "in the future" in cli("check", broker=broker).stderr


def test_a_missing_topic_fails_and_an_empty_one_does_not(broker):
    assert "does not exist" in cli("check", broker=broker, status=1).stderr
    fill(broker, "edges", [])
    assert "none to read yet" in cli("check", broker=broker).stdout


def test_bad_settings_and_an_unreachable_broker_have_their_own_status():
    nowhere = f"127.0.0.1:{free_port()}"
    assert "topic" in cli("check", "--set", "input.topik=x", broker=nowhere, status=2).stderr
    assert nowhere in cli("check", "--set", "kafka.timeout=200ms", broker=nowhere, status=1).stderr
