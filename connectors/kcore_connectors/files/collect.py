"""Gathers a file's events without ever holding two copies of them all."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kcore_connectors.events import NO_TIME, Events
from kcore_connectors.files.findings import Findings

_LARGE_FILE_ROWS = 1 << 24


def collect(parts: Iterable[Events], findings: Findings) -> Events:
    """All the events, in time order; those with equal times keep their order in the file."""
    columns: list[NDArray[Any]] = [np.empty(0, kind) for kind in (np.int8, np.int64, np.int64, np.int64)]
    count = 0
    for part in parts:
        findings.stop_if_bad()
        for at, values in enumerate((part.op, part.u, part.v, part.ts)):
            columns[at] = _extended(columns[at], count, values)
        count += len(part)
    findings.stop_if_bad()
    for at in range(len(columns)):
        columns[at].resize(count, refcheck=False)
    _fill_missing_times(columns[3], findings)
    if (columns[3][1:] < columns[3][:-1]).any():
        findings.form.append("sorted by time")
        order = np.argsort(columns[3], kind="stable")
        for at in range(len(columns)):
            columns[at] = columns[at][order]
    return Events(*columns)


def _extended(column: NDArray[Any], count: int, values: NDArray[Any]) -> NDArray[Any]:
    """Writes values after the first `count` of a column, or of a roomier one that replaces it."""
    end, kind = count + len(values), np.result_type(column, values)
    if end > len(column) or kind != column.dtype:
        # Room for numbers takes no memory until it is written. Room for objects does.
        room = max(4 * end, _LARGE_FILE_ROWS) if count else end
        roomier = np.empty(end + end // 2 if kind == np.object_ else room, kind)
        roomier[:count] = column[:count]
        column = roomier
    column[count:end] = values
    return column


def _fill_missing_times(ts: NDArray[np.int64], findings: Findings) -> None:
    """A message may leave out its time, and there is no Kafka record to take one from."""
    missing = ts == NO_TIME
    if missing.any() and not missing.all():
        latest_timed = np.maximum.accumulate(np.where(missing, np.argmin(missing), np.arange(len(ts))))
        ts[:] = ts[latest_timed]
        findings.warn("untimed", f"{missing.sum():,} events have no time, and took that of the event before")
