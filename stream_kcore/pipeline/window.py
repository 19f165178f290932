"""Where batches end, and which of their events reach the graph."""

import logging
from dataclasses import dataclass

import numpy as np
import orjson

from kcore_connectors.errors import InputError
from kcore_connectors.events import ADD, NO_TIME, REMOVE, Events
from stream_kcore.checkpoint import State
from stream_kcore.config.window import WindowConfig
from stream_kcore.pipeline.clock import Clock, Times, Verdict, describe_time, judge

log = logging.getLogger(__name__)

_FIRST_LOOK = 1024
# As seconds these are 1985 to 2128. As milliseconds they are the first weeks of 1970.
_SECONDS_FROM, _SECONDS_TO = 500_000_000, 5_000_000_000


@dataclass(frozen=True, slots=True)
class Admitted:
    events: Events
    offered: int
    late: int
    rejected: list[tuple[int, str]]
    rejected_earlier: list[tuple[bytes, str]]


class Window:
    """Owns stream time, and the few events that wait for their time to be confirmed."""

    def __init__(self, config: WindowConfig) -> None:
        self._config = config
        self._clock = Clock()
        self.held = Events.empty()
        self._first = Events.empty()  # kept while it may yet be withdrawn
        self._active_at: int | None = None  # the wall clock at the last event or idle advance
        self._warned_of_seconds = False

    @property
    def time(self) -> int | None:
        return None if self._clock.time == NO_TIME else self._clock.time

    def batch_end(self, ts: Times, now: int | None) -> tuple[int, bool]:
        ts = ts[: self._config.max_events]
        span = self._config.span
        # Looking at ever longer prefixes keeps the cost in step with the batch, not the backlog.
        look = _FIRST_LOOK
        while span is not None and len(ts):
            verdict = judge(np.concatenate((self.held.ts, ts[:look])), self._clock, self._config, now)
            spans = verdict.stream_times[len(self.held) :] // span
            if (beyond := np.flatnonzero(spans != spans[0])).size:
                return int(beyond[0]), True
            if look >= len(ts):
                break
            look *= 4
        return len(ts), len(ts) == self._config.max_events

    def admit(self, events: Events, now: int | None) -> Admitted:
        """Moves stream time, and returns the events to apply."""
        self._check_times(events.ts)
        waiting = len(self.held)
        judged = Events.concat([self.held, events]) if waiting else events
        verdict = judge(judged.ts, self._clock, self._config, now)
        accepted = _accepted(judged, verdict)
        reasons = sorted(verdict.rejected.items())
        rejected = [(position - waiting, why) for position, why in reasons if position >= waiting]
        earlier = [(event_json(judged, position), why) for position, why in reasons if position < waiting]

        withdrawn = self._first
        if len(accepted):
            self._first = accepted[np.arange(int(verdict.clock.lone))]
            self._active_at = now
        if verdict.first_withdrawn:
            earlier.insert(0, (event_json(withdrawn, 0), verdict.first_withdrawn))
            accepted = Events.concat([_undo(withdrawn, verdict.clock.time), accepted])
        self._clock = verdict.clock
        self.held = judged[np.array(verdict.held, np.intp)]
        if verdict.held and verdict.held[0] >= waiting:
            when = describe_time(int(self.held.ts[0]))
            log.info("time jumps to %s: waiting for the next events to confirm that", when)
        return Admitted(accepted, len(events), verdict.late, rejected, earlier)

    def is_idle(self, now: int) -> bool:
        after = self._config.idle_advance
        return after is not None and self._active_at is not None and now - self._active_at >= after

    def pass_idle_time(self, now: int) -> None:
        """Stream time gains what the wall clock has gained, but does not overtake it."""
        if self._config.idle_advance is None or self._active_at is None:
            return
        time = self._clock.time
        self._clock = Clock(max(time, min(time + now - self._active_at, now)), self._clock.lone)
        self._active_at = now

    def snapshot(self) -> State:
        return {
            "time": self.time,
            "lone": self._clock.lone,
            "active_at": self._active_at,
            "held": _columns(self.held),
            "first": _columns(self._first),
        }

    def restore(self, state: State) -> None:
        self._clock = Clock(NO_TIME if state["time"] is None else state["time"], state["lone"])
        self._active_at = state["active_at"]
        self.held = Events(**state["held"])
        self._first = Events(**state["first"])

    def _check_times(self, ts: Times) -> None:
        earliest = int(ts.min(initial=_SECONDS_TO))
        if earliest == NO_TIME and self._config.retention is not None:
            raise InputError("window.retention needs a time on every event")
        if earliest >= _SECONDS_TO or self._warned_of_seconds:
            return
        if (suspects := ts[(ts >= _SECONDS_FROM) & (ts < _SECONDS_TO)]).size:
            self._warned_of_seconds = True
            log.warning(
                "time %s looks like seconds where milliseconds are expected; if it is, "
                'set input.time_unit = "s" for messages, or files.time_unit = "s" for a file',
                describe_time(int(suspects[0])),
            )


def event_json(events: Events, position: int) -> bytes:
    """One event as an input message in the default layout."""
    op = ("add", "remove", "remove_vertex")[events.op[position]]
    message = {"op": op, "u": events.u[position], "v": events.v[position], "ts": events.ts[position]}
    if op == "remove_vertex":
        del message["v"]
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)


def _accepted(events: Events, verdict: Verdict) -> Events:
    if not verdict.rejected and not verdict.held:
        return events
    keep = np.ones(len(events), bool)
    keep[[*verdict.rejected, *verdict.held]] = False
    return events[keep]


def _undo(first: Events, time: int) -> Events:
    """The stream's first event met an empty graph, so only an add can have changed it."""
    added = first[(first.op == ADD) & (first.u != first.v)]
    return Events(np.full_like(added.op, REMOVE), added.u, added.v, np.full_like(added.ts, time))


def _columns(events: Events) -> State:
    return {"op": events.op.copy(), "u": events.u.copy(), "v": events.v.copy(), "ts": events.ts.copy()}
