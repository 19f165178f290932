import json
from collections import defaultdict
from types import SimpleNamespace

import pytest

from kcore_connectors.kafka.embedded import free_port
from stream_kcore import publishing
from tests.commands.helpers import cli, read


@pytest.fixture
def edges(tmp_path):
    path = tmp_path / "edges.csv"
    rows = [f"{i},n{i},{1_700_000_100 - i}\nn{i},{i},{1_700_000_200 + i}\n" for i in range(40)]
    path.write_text("source,target,time\n" + "".join(rows))
    return path


def test_both_directions_share_a_partition_of_the_created_topic_in_time_order(broker, edges):
    assert "published 80 events" in cli("publish", edges, "--partitions", 4, broker=broker).stderr
    homes, times = defaultdict(list), defaultdict(list)
    for message in read(broker, "edges"):
        event = json.loads(message.value())
        homes[frozenset((event["u"], event["v"]))].append(message.partition())
        times[message.partition()].append(event["ts"])
    assert len(homes) == 40
    assert all(one == other for one, other in homes.values())
    assert sorted(times) == [0, 1, 2, 3]
    assert all(column == sorted(column) for column in times.values())
    assert min(map(min, times.values())) == 1_700_000_061_000


def test_a_file_that_removes_vertices_keeps_its_order_in_one_partition(broker, tmp_path):
    events = [{"op": "add", "u": 0, "v": i} for i in range(1, 20)]
    events.insert(10, {"op": "remove_vertex", "u": 0})
    (path := tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    assert "partition 0" in cli("publish", path, "--partitions", 4, broker=broker).stderr
    assert [(m.partition(), json.loads(m.value())) for m in read(broker, "edges")] == [(0, e) for e in events]


def test_a_graph_per_partition_is_never_scattered(broker, edges):
    layout = ("--set", "job.layout=per-partition", "--partitions", 3)
    assert "--to-partition" in cli("publish", edges, *layout, broker=broker, status=2).stderr
    assert "is 2" in cli("publish", edges, *layout, "--to-partition", 3, broker=broker, status=2).stderr
    cli("publish", edges, *layout, "--to-partition", 1, broker=broker)
    assert [message.partition() for message in read(broker, "edges")] == [1] * 80


def test_speed_sends_each_event_when_it_is_due(broker, tmp_path, monkeypatch):
    (path := tmp_path / "e.csv").write_text("u,v,ts\n1,2,1700000000\n1,3,1700000000\n1,4,1700000050\n")
    slept, sent = [], []
    encode = publishing.encode_events
    monkeypatch.setattr(publishing, "time", SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append))
    monkeypatch.setattr(
        publishing,
        "encode_events",
        lambda chunk, layout: sent.append((sum(slept), len(chunk))) or encode(chunk),
    )
    cli("publish", path, "--speed", 20, broker=broker)
    assert sent == [(0, 2), (2.5, 1)]


@pytest.mark.parametrize(("speed", "cause"), [("2", "has none"), ("0", "above 0"), ("nan", "above 0")])
def test_a_speed_that_cannot_be_followed_is_refused(speed, cause, tmp_path):
    (path := tmp_path / "e.txt").write_text("1 2\n")
    result = cli("publish", path, "--speed", speed, broker=f"127.0.0.1:{free_port()}", status=2)
    assert cause in result.stderr


def test_an_unreachable_broker_gets_one_message(edges):
    result = cli(
        "publish", edges, "--set", "kafka.timeout=200ms", broker=f"127.0.0.1:{free_port()}", status=1
    )
    assert result.stderr.count("no Kafka broker answered") == 1
