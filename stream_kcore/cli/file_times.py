"""Which of a file's times are believed. `replay` and `decompose` must agree on that."""

import logging
from typing import TYPE_CHECKING

from kcore_connectors.errors import InputError
from stream_kcore.config import Config

if TYPE_CHECKING:
    from kcore_connectors.events import Events

log = logging.getLogger(__name__)

UNCONFIRMED = "it jumps ahead by more than window.max_jump, and too few events follow it"
_SHOWN_REJECTIONS = 5
_CHUNK = 10_000  # a chunk with a doubtful time is judged one event at a time


def check_times(events: "Events", config: Config, now: int) -> None:
    from kcore_connectors.events import NO_TIME
    from stream_kcore.pipeline.clock import describe_time

    if not len(events):
        return
    needing = [key for key in ("span", "retention") if getattr(config.window, key)]
    if needing and events.ts[0] == NO_TIME:
        raise InputError(
            f"window.{needing[0]} needs times, and the file was read without any: "
            f"name their column, as in --columns u,v,ts, or pass --set window.{needing[0]}="
        )
    middle = int(events.ts[(len(events) - 1) // 2])
    if middle > now + config.window.max_future:
        raise InputError(
            f"most of the file's times are in the future, such as {describe_time(middle)}: "
            "give their unit with files.time_unit, or allow them with window.max_future"
        )


class Rejections:
    """A file has no dead-letter topic, so the first few go to the log."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, event: bytes, reason: str) -> None:
        self.count += 1
        level = logging.WARNING if self.count <= _SHOWN_REJECTIONS else logging.DEBUG
        log.log(level, "rejected %s: %s", event.decode(), reason)


def believed(events: "Events", config: Config, now: int) -> "Events":
    """The events that a replay would accept. The others go to the log."""
    from stream_kcore.pipeline.window import Window, event_json

    check_times(events, config, now)
    window, rejections = Window(config.window), Rejections()
    for start in range(0, len(events), _CHUNK):
        chunk = events[start : start + _CHUNK]
        for position, reason in window.admit(chunk, now).rejected:
            rejections.add(event_json(chunk, position), reason)
    for position in range(len(window.held)):
        rejections.add(event_json(window.held, position), UNCONFIRMED)
    if rejections.count > _SHOWN_REJECTIONS:
        log.warning("rejected %s events in all", f"{rejections.count:,}")
    return events[: len(events) - rejections.count]  # in time order, the rejected ones come last
