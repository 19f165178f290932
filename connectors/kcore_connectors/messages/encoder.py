"""Event columns in, message keys and values out."""

from typing import Any

import numpy as np
import orjson

from kcore_connectors.events import NO_TIME, REMOVE_VERTEX, Events
from kcore_connectors.ids import Id
from kcore_connectors.messages.layout import FieldPath, Layout

_DEFAULT = Layout()


def encode_events(events: Events, layout: Layout = _DEFAULT) -> tuple[list[bytes], list[bytes]]:
    """Messages that a decoder with this layout reads back. Both directions of an edge get one key."""
    us, vs = events.u.tolist(), events.v.tolist()
    names = [names[0] for names in layout.op_names]
    nested = any(len(path) > 1 for path in (layout.op, layout.u, layout.v, layout.ts))
    values = []
    for op, u, v, ts in zip(events.op.tolist(), us, vs, _times(events, layout), strict=True):
        if nested:
            record = _nest({layout.op: names[op], layout.u: u, layout.v: v, layout.ts: ts}, op, layout)
        else:
            record = {layout.op[0]: names[op], layout.u[0]: u}
            if op != REMOVE_VERTEX:
                record[layout.v[0]] = v
            if ts is not None:
                record[layout.ts[0]] = ts
        values.append(orjson.dumps(record))
    return list(map(_edge_key, us, vs)), values


def _times(events: Events, layout: Layout) -> list[int | str | None]:
    if layout.time_unit == "ms":
        times = events.ts.astype(object)
    else:  # ISO 8601 means the same under any unit, and loses nothing
        times = np.datetime_as_string(events.ts.view("datetime64[ms]"), timezone="UTC").astype(object)
    times[events.ts == NO_TIME] = None
    return list(times)


def _nest(fields: dict[FieldPath, object], op: int, layout: Layout) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for path, value in fields.items():
        if value is not None and not (op == REMOVE_VERTEX and path == layout.v):
            parent = record
            for name in path[:-1]:
                parent = parent.setdefault(name, {})
            parent[path[-1]] = value
    return record


def _edge_key(u: Id, v: Id) -> bytes:
    one, other = str(u), str(v)
    return (f"{one} {other}" if one <= other else f"{other} {one}").encode()
