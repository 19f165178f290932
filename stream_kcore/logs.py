"""Log lines on stderr: readable text, or one JSON object each."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

from stream_kcore.config.log import LogConfig

_OUR_LOGGERS = ("stream_kcore", "kcore_operators", "kcore_connectors")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text that cannot steer a terminal, and whose later lines cannot pass for log lines."""
    escaped = _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
    return escaped.replace("\n", "\n    ")


class _TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno == logging.INFO else f"{record.levelname.lower()}: "
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{printable(super().format(record))}"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _Stderr(logging.Handler):
    """Looks up sys.stderr for each line, since a progress bar replaces it to stay at the bottom."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except Exception:
            self.handleError(record)


_handler = _Stderr()


def configure_logging(config: LogConfig) -> None:
    """The level applies to our own loggers. Libraries keep to warnings and errors."""
    _handler.setFormatter(_JsonFormatter() if config.format == "json" else _TextFormatter())
    _handler.setLevel(config.level.upper())
    logging.getLogger().addHandler(_handler)
    logging.captureWarnings(True)
    for name in _OUR_LOGGERS:
        logging.getLogger(name).setLevel(config.level.upper())


def logs_are_json() -> bool:
    return isinstance(_handler.formatter, _JsonFormatter)
