import base64
import json

import pytest

from kcore_connectors.errors import JobError
from kcore_connectors.messages import RejectionGuard, encode_dead_letter

GOOD, BAD = b"+ 1 2", b"\x1b[2Jbad\n"


def letter(value, reason="why", key=None):
    return encode_dead_letter(value, reason, topic="edges", partition=2, offset=40, key=key)


def test_a_dead_letter_holds_bytes_origin_and_reason():
    assert json.loads(letter("{é".encode(), key=b"k")) == {
        "type": "dead_letter",
        "topic": "edges",
        "partition": 2,
        "offset": 40,
        "reason": "why",
        "size": 3,
        "truncated": False,
        "key": "k",
        "value": "{é",
    }


def test_a_letter_names_its_graph_where_there_are_several():
    record = encode_dead_letter(b"", "why", topic="edges", partition=None, offset=None, graph="2")
    assert json.loads(record)["graph"] == "2"


def test_binary_bytes_survive_as_base64():
    assert base64.b64decode(json.loads(letter(bytes(range(256))))["value_base64"]) == bytes(range(256))


@pytest.mark.parametrize("byte", [b"\0", b"\xff", b'"'])
def test_the_letter_for_a_huge_message_fits_a_kafka_message(byte):
    record = letter(byte * 20_000_000, "\0" * 1_000_000, key=byte * 2_000_000)
    assert len(record) < 900_000
    assert (json.loads(record)["size"], json.loads(record)["truncated"]) == (20_000_000, True)


def feed(guard, values, poll):
    for at in range(0, len(values), poll):
        part = values[at : at + poll]
        guard.observe(part, [(i, "the reason") for i, value in enumerate(part) if value == BAD])
    return guard


@pytest.mark.parametrize("poll", [1, 64, 10_000])
@pytest.mark.parametrize(
    "values", [[BAD] * 100, [BAD, None] * 100, [GOOD] * 5000 + [BAD] * 1000, ([GOOD] + [BAD] * 49) * 10]
)
def test_nearly_all_rejected_stops_with_an_escaped_example(values, poll):
    with pytest.raises(JobError, match=r"such as '\\x1b\[2Jbad\\n': the reason.*input.max_rejected=1"):
        feed(RejectionGuard(0.95), values, poll)


@pytest.mark.parametrize(
    ("values", "limit"),
    [([BAD] * 99, 0.95), ([GOOD, BAD] * 3000, 0.95), ([GOOD] * 500 + [BAD] * 900, 0.95), ([BAD] * 3000, 1)],
)
def test_fewer_rejections_let_the_job_go_on(values, limit):
    assert feed(RejectionGuard(limit), values, 7).observe([], []) is None
