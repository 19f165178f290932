import json

import numpy as np
import pytest

from stream_kcore.pipeline.encoding import encode_changes

STAMP = {"batch": 12, "ts": None, "graph": '100%d "x"'}


@pytest.mark.parametrize(
    "vertices",
    [
        np.array([-(2**63), 0, 2**63 - 1]),
        np.arange(6)[::2],
        np.array([17, "017", "a, b é"], object),
        np.array(['say "hi"', ",\n  ", "back\\slash %s\0"], object),
    ],
)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (np.array([0, 2**31 - 1, 3], np.int32), np.array([2**31 - 1, 0, 4], np.int32)),
        (np.array([-1, 2**62, 3]), np.array([2**62, -5, 4])),
        (np.array([None, "a,\n  b", 3], object), np.array(["é", None, 4], object)),
    ],
)
def test_messages_equal_those_built_one_by_one(vertices, old, new):
    keys, values = encode_changes("core", vertices, old, new, STAMP)
    rows = zip(vertices.tolist(), old.tolist(), new.tolist(), strict=True)
    expected = [{"type": "core", "vertex": v, "old": a, "new": b, **STAMP} for v, a, b in rows]
    assert values == [json.dumps(m, separators=(",", ":"), ensure_ascii=False).encode() for m in expected]
    assert keys == [str(vertex).encode() for vertex in vertices.tolist()]


def test_no_changes_give_no_messages():
    none = np.empty(0, np.int64)
    assert encode_changes("core", none, none, none, STAMP) == ([], [])
