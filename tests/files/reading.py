"""Reads bytes as the commands do, for the tests in this folder."""

import io

from kcore_connectors.events import NO_TIME
from kcore_connectors.files import Findings, ReadOptions, read_graph


def read(content, skip_bad=False, **options):
    data = content.encode() if isinstance(content, str) else content
    findings = Findings(skip_bad)
    return read_graph(io.BytesIO(data), ReadOptions(**options), findings), findings


def as_rows(events):
    """(op, u, v, ts) tuples, with None for no time."""
    times = [None if ts == NO_TIME else ts for ts in events.ts.tolist()]
    return list(zip(events.op.tolist(), events.u.tolist(), events.v.tolist(), times, strict=True))


def rows(content, **options):
    return as_rows(read(content, **options)[0])


def edges(content, **options):
    return [row[1:3] for row in rows(content, **options)]


def times(content, **options):
    return [row[3] for row in rows(content, **options)]


def warnings(content, **options):
    return "\n".join(read(content, **options)[1].warnings.values())
