"""The `[window]` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from stream_kcore.config.base import Duration, Section, parse_duration

_Positive = Annotated[Duration, Field(gt=0)]


class WindowConfig(Section):
    """Where batches end, how long edges live, and which times are believed."""

    max_events: int = Field(default=100_000, ge=1, le=100_000_000)
    max_wait: Duration = parse_duration("200ms")
    span: _Positive | None = None
    retention: _Positive | None = None
    idle_advance: _Positive | None = None
    max_future: Duration = parse_duration("1d")
    max_jump: _Positive = parse_duration("300d")

    @model_validator(mode="after")
    def _idle_time_has_a_use(self) -> Self:
        if self.idle_advance is not None and self.retention is None:
            raise ValueError("idle_advance lets edges expire, so it needs window.retention")
        return self
