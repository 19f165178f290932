"""Event columns in, message keys and values out."""

from typing import Any

import numpy as np
import orjson

from kcore_connectors.events import NO_TIME, REMOVE_VERTEX, Events
from kcore_connectors.messages.layout import FieldPath, Layout

_DEFAULT = Layout()


def encode_events(events: Events, layout: Layout = _DEFAULT) -> tuple[list[bytes], list[bytes]]:
    """Messages that a decoder with this layout reads back. Both directions of an edge get one key."""
    us, vs = events.u.tolist(), events.v.tolist()
    names = np.array([names[0] for names in layout.op_names], object)[events.op].tolist()
    paths = layout.op, layout.u, layout.v, layout.ts
    op_at, u_at, v_at, ts_at = (".".join(path) for path in paths)
    records = [
        {op_at: op, u_at: u, v_at: v, ts_at: ts}
        for op, u, v, ts in zip(names, us, vs, _times(events, layout), strict=True)
    ]
    for row in (events.op == REMOVE_VERTEX).nonzero()[0].tolist():
        del records[row][v_at]
    for row in (events.ts == NO_TIME).nonzero()[0].tolist():
        del records[row][ts_at]
    if any(len(path) > 1 for path in paths):
        by_name = {".".join(path): path for path in paths}
        records = [_nested(record, by_name) for record in records]
    ends = zip(map(str, us), map(str, vs), strict=True)
    keys = [(f"{u} {v}" if u <= v else f"{v} {u}").encode() for u, v in ends]
    return keys, list(map(orjson.dumps, records))


def _times(events: Events, layout: Layout) -> Any:
    if layout.time_unit == "ms":
        return events.ts.tolist()
    # ISO 8601 means the same under any unit, and loses nothing.
    return np.datetime_as_string(events.ts.view("datetime64[ms]"), timezone="UTC").tolist()


def _nested(flat: dict[str, Any], paths: dict[str, FieldPath]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in flat.items():
        *parents, leaf = paths[name]
        parent = record
        for step in parents:
            parent = parent.setdefault(step, {})
        parent[leaf] = value
    return record
