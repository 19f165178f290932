import subprocess
import sys

import psutil
import pytest

from kcore_connectors.errors import InputError, JobError
from kcore_connectors.kafka.cluster import Cluster
from kcore_connectors.kafka.embedded import free_port
from kcore_connectors.kafka.reader import scan
from kcore_connectors.kafka.sender import Sender
from kcore_connectors.kafka.topics import TopicSpec, describe_topic, ensure_topics, offset_ranges
from stream_kcore.config import load_config


def test_the_embedded_broker_and_its_data_go_when_its_parent_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    script = (
        "from kcore_connectors.kafka.embedded import *\nwith EmbeddedBroker(): print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        keeper, broker = psutil.Process(parent.pid).children(recursive=True)
        assert list(tmp_path.iterdir())
        parent.kill()
    broker.wait(60)
    psutil.wait_procs([keeper], 5)
    assert not list(tmp_path.iterdir())


def test_existing_topics_are_left_as_they_are(broker):
    cluster = Cluster(broker)
    assert describe_topic(cluster, "t") is None
    for partitions in (3, 5):
        ensure_topics(cluster, [TopicSpec("t", partitions)])
    assert describe_topic(cluster, "t").partitions == 3


def test_a_sender_with_a_tiny_queue_delivers_everything_in_order(broker):
    cluster = Cluster(broker, {"queue.buffering.max.messages": "10"})
    ensure_topics(cluster, [TopicSpec("t")])
    values = [b"%d" % number for number in range(500)]
    sender = Sender(cluster)
    sender.send("t", values, values)
    sender.flush()
    assert offset_ranges(cluster, "t", [0]) == {0: range(500)}
    assert [message.value() for message in scan(cluster, "t", {0: range(7, 480)}, lambda: None)] == values[
        7:480
    ]


def test_a_message_that_cannot_be_delivered_is_an_error():
    sender = Sender(Cluster(f"127.0.0.1:{free_port()}", {"message.timeout.ms": "100"}))
    with pytest.raises(JobError, match=r"cannot write to topic 't'.*too large"):
        sender.send("t", [None], [bytes(2_000_000)])
    sender.send("t", [None], [b"x"])
    with pytest.raises(JobError, match=r"cannot write to topic 't'.*timed out"):
        sender.flush()


@pytest.mark.parametrize(
    ("protocol", "evidence"), [("sasl_plaintext", "SASL|sasl_plaintext"), ("ssl", "SSL|ssl://")]
)
def test_sasl_and_tls_settings_reach_the_client_and_the_password_no_message(
    broker, tmp_path, protocol, evidence
):
    (tmp_path / "job.toml").write_text(
        f'[kafka]\nbrokers = "{broker}"\ntimeout = "1s"\n[kafka.client]\nsecurity.protocol = "{protocol}"\n'
        'sasl.mechanism = "SCRAM-SHA-512"\nsasl.username = "me"\n"sasl.password" = "hunter2"\n'
        "socket.connection.setup.timeout.ms = 1000\n"
    )
    config = load_config(tmp_path / "job.toml", ["kafka.timeout=3s"])
    with pytest.raises(JobError, match=evidence) as refusal:  # this broker speaks neither
        config.kafka.cluster().check_reachable()
    assert "hunter2" not in f"{refusal.value} {config!r} {config.model_dump_json()}"


@pytest.mark.parametrize("key", ["group.id", "transactional.id", "isolation.level", "enable.auto.commit"])
def test_a_property_that_the_guarantees_rest_on_is_refused(key):
    with pytest.raises(InputError, match=f"{key} cannot be set here"):
        load_config(None, [f"kafka.client.{key}=x"])


def test_an_unknown_property_is_named():
    with pytest.raises(InputError, match=r'kafka\.client: No such configuration property: "sasl\.pasword"'):
        Cluster(f"127.0.0.1:{free_port()}", {"sasl.pasword": "x"}).producer()


def test_a_compacted_output_cannot_share_its_topic():
    with pytest.raises(InputError, match="needs a topic of its own"):
        load_config(None, ["output.alerts=kcore.changes"])
