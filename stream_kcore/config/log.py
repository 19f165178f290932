"""The `[log]` section."""

from typing import Literal

from stream_kcore.config.base import Section


class LogConfig(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["text", "json"] = "text"
