import base64
import gc
import json
import signal
import time
from contextlib import closing

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource

from kcore_connectors.errors import InputError, JobError
from kcore_connectors.kafka.embedded import free_port
from tests.job.audit import START, audit, edge, fold, stream
from tests.job.rig import Rig, wait_for

EXACT = "coreness.mode=exact"


def test_batches_close_by_count_and_fold_to_the_true_coreness(rig):
    rig.create(4)
    rig.send(events := stream(1050))
    batches = rig.run(EXACT, "window.max_events=100", "window.max_wait=1h")
    assert [batch["events"] for batch in batches] == [100] * 10 + [50]
    audit(rig, events)


def test_a_batch_closes_by_wait_and_a_restart_goes_on_from_it(rig):
    rig.create(2)
    events = stream(300)
    job = rig.start(EXACT, "window.max_wait=20ms")
    for first in (0, 100):
        rig.send(events[first : first + 100])
        job.wait_for_events(first + 100)
    job.stop()
    rig.send(events[200:])
    assert sum(batch["events"] for batch in rig.run(EXACT)) == 100
    assert rig.run(EXACT) == []
    audit(rig, events)


def test_missing_topics_are_created_with_changes_compacted_and_the_journal_kept(rig):
    rig.create()
    assert rig.run() == []

    def setting(topic, key):
        (answer,) = rig.admin.describe_configs([ConfigResource("topic", topic)]).values()
        return answer.result()[key].value

    assert setting("kcore.changes", "cleanup.policy") == "compact"
    assert setting("kcore.batches", "cleanup.policy") == "delete"
    assert setting("stream-kcore.journal", "retention.ms") == "-1"
    assert {"kcore.alerts", "kcore.dead-letters"} <= rig.admin.list_topics().topics.keys()


def test_malformed_messages_become_dead_letters_and_tombstones_are_skipped(rig):
    rig.create(2)
    rig.send([edge(1, 2), b"\xff\xfe", None, edge(2, 3), b'{"u":1.5,"v":2}'], partition=1, key=b"k")
    assert rig.run()[-1]["edges"] == 2
    binary, bad_id = rig.read("kcore.dead-letters")
    assert (binary["topic"], binary["partition"], binary["offset"], binary["key"]) == ("edges", 1, 1, "k")
    assert base64.b64decode(binary["value_base64"]) == b"\xff\xfe"
    assert (bad_id["offset"], bad_id["value"]) == (4, '{"u":1.5,"v":2}')
    assert "1.5" in bad_id["reason"]


def test_dead_letters_are_counted_in_the_log_without_a_line_for_each(rig, caplog):
    rig.create()
    rig.send([message for second in range(10) for message in (b'{"u":1.5,"v":2}', edge(1, 2, second))])
    rig.run("window.max_events=1")
    first, rest = [line for line in caplog.messages if line.startswith("dead letters")]
    assert "'kcore.dead-letters': 1, such as: field \"u\" is 1.5" in first
    assert "'kcore.dead-letters': 9," in rest


def test_the_largest_malformed_message_still_fits_a_dead_letter(rig):
    rig.create()
    rig.send([b"\x01" * 990_000, edge(1, 2)])
    assert rig.run()[-1]["edges"] == 1
    assert [letter["size"] for letter in rig.read("kcore.dead-letters")] == [990_000]


def test_a_topic_of_nothing_but_garbage_stops_the_job_with_an_example(rig):
    rig.create()
    rig.send([b"<edge/>"] * 2000)
    with pytest.raises(JobError, match="<edge/>"):
        rig.run("window.max_wait=1h")
    assert rig.read("kcore.dead-letters") == []


def test_a_message_without_a_time_takes_the_records(rig):
    rig.create()
    rig.send([{"u": 1, "v": 2}], timestamp=(sent := round(time.time() * 1000) - 5000))
    assert rig.run()[-1]["ts"] == sent


def test_aborted_input_is_skipped_and_the_offsets_reach_the_end(rig):
    rig.create()
    job = rig.start(EXACT, "window.max_wait=0ms")
    kept = []
    for turn in range(4):
        producer = Producer({"bootstrap.servers": rig.address, "transactional.id": f"upstream-{turn}"})
        producer.init_transactions()
        producer.begin_transaction()
        for event in (events := stream(20, seed=turn, first=20 * turn)):
            producer.produce("edges", json.dumps(event))
        producer.flush()
        if turn % 2:
            producer.abort_transaction()
        else:
            producer.commit_transaction()
            kept += events
            job.wait_for_events(len(kept))
    group = Consumer({"bootstrap.servers": rig.address, "group.id": "stream-kcore"})
    job.wait_for(lambda: group.committed([TopicPartition("edges", 0)])[0].offset == 84, "the last marker")
    group.close()
    job.stop()
    assert "gap" in [entry["kind"] for entry in rig.read("stream-kcore.journal")]
    assert rig.run(EXACT, f"job.state_dir={rig.folder / 'elsewhere'}") == []
    rig.expire("edges", 84)  # only a marker follows the last message, so nothing is lost
    assert rig.run(EXACT) == []
    audit(rig, kept)


def test_a_full_producer_queue_loses_nothing(rig):
    rig.create()
    rig.send(events := stream(1500, vertices=1000))
    rig.run(EXACT, "kafka.client.queue.buffering.max.messages=50")
    assert len(audit(rig, events)) > 500


def test_time_advances_while_the_input_is_idle_and_a_replay_agrees(rig):
    rig.create(2)
    rig.send([edge(1, 2), edge(2, 3), edge(1, 3)])
    settings = "window.retention=300ms", "window.idle_advance=50ms"
    job = rig.start(*settings)
    job.wait_for(lambda: job.batches and job.batches[-1]["edges"] == 0, "the edges to expire")
    assert job.stop()[-1]["ts"] >= START + 300
    assert fold(rig.read("kcore.changes")) == {}
    assert rig.run(*settings, f"job.state_dir={rig.folder / 'elsewhere'}") == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_finishes_the_open_batch_and_exits_0(rig, number):
    rig.create()
    rig.send(events := stream(150))
    job = rig.spawn(EXACT, "window.max_events=100", "window.max_wait=1h")
    wait_for(lambda: "running" in job.log and rig.read("kcore.batches"), "the first batch")
    job.send_signal(number)
    job.ends_with(0)
    audit(rig, events)
    assert [path.stem for path in rig.checkpoints()] == ["000000000002"]


def clients():
    return {id(each) for each in gc.get_objects() if type(each) in (AdminClient, Consumer, Producer)}


def test_a_job_that_has_returned_leaves_no_client_behind(rig, caplog):
    caplog.set_level("ERROR", "stream_kcore")  # a captured record would keep what it names
    rig.create()
    rig.send(stream(10))
    gc.disable()
    try:
        before = clients()
        rig.run()
        wait_for(lambda: clients() <= before, "the clients to go")
    finally:
        gc.enable()


def test_jobs_that_overlap_in_one_process_leave_the_collector_as_it_was(rig):
    rig.create()
    rig.send(stream(10))
    before, jobs = gc.get_threshold(), []
    for name in ("first", "second"):
        jobs.append(rig.start(f"job.name={name}", "window.max_wait=0ms"))
        jobs[-1].wait_for_events(10)
    for job in jobs:
        job.stop()
    assert (gc.get_threshold(), gc.get_freeze_count()) == (before, 0)


def test_an_unreachable_broker_gets_one_line(tmp_path):
    with closing(Rig(f"127.0.0.1:{free_port()}", tmp_path)) as rig:
        job = rig.spawn("kafka.timeout=500ms")
        job.ends_with(1)
    (line,) = job.log.splitlines()
    assert f"no Kafka broker answered at {rig.address}" in line


def test_a_missing_input_topic_gets_one_line_and_nothing_is_created(rig):
    job = rig.spawn("input.topic=egdes")
    job.ends_with(1)
    (line,) = job.log.splitlines()
    assert "topic 'egdes' does not exist" in line
    assert [name for name in rig.admin.list_topics().topics if not name.startswith("_")] == []


def test_a_state_directory_that_cannot_be_made_is_refused(rig):
    rig.create()
    rig.state.write_text("a file")
    with pytest.raises(InputError, match=r"job\.state_dir: cannot write"):
        rig.run()
