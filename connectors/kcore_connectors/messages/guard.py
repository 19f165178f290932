"""Stops a job that is reading the wrong topic, or reading it the wrong way."""

from collections import deque
from collections.abc import Sequence
from itertools import accumulate

from kcore_connectors.errors import JobError

WINDOW = 1000
_FEWEST = 100
_EXCERPT = 160


def excerpt(value: bytes | None) -> str:
    """The start of a message, on one line and with control characters escaped."""
    value = value or b""
    text = repr(value[:_EXCERPT]).removeprefix("b")
    return text if len(text) <= _EXCERPT else f"{text[:_EXCERPT]}..."


class RejectionGuard:
    """Watches the share of rejections among the latest messages, tombstones aside."""

    def __init__(self, max_rejected: float) -> None:
        self._max_rejected = max_rejected
        self._seen = 0
        self._rejections: deque[int] = deque()  # their numbers in the stream, within the window

    def observe(self, values: Sequence[bytes | None], rejected: Sequence[tuple[int, str]]) -> None:
        """Takes what was given to the decoder and what it rejected. Call it before committing either."""
        if rejected:
            numbers = list(accumulate((value is not None for value in values), initial=self._seen))
            self._rejections.extend(numbers[position] for position, _ in rejected)
        self._seen += len(values) - values.count(None)
        while self._rejections and self._rejections[0] < self._seen - WINDOW:
            self._rejections.popleft()
        latest = min(self._seen, WINDOW)
        if rejected and latest >= _FEWEST and len(self._rejections) / latest > self._max_rejected:
            position, reason = rejected[-1]
            raise JobError(
                f"{len(self._rejections):,} of the last {latest:,} messages were rejected, such as "
                f"{excerpt(values[position])}: {reason}. Correct the [input] settings and start again, "
                "or set input.max_rejected=1 to send them all to the dead-letter topic"
            )
