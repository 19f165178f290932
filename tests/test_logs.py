import json
import logging
import re

from stream_kcore.config.log import LogConfig
from stream_kcore.logs import configure_logging

log = logging.getLogger("stream_kcore.example")


def test_text_lines_cannot_be_forged_or_coloured_by_an_id(capsys):
    configure_logging(LogConfig())
    configure_logging(LogConfig())
    log.warning("vertex %s", "[red]é\x1b[31m\r\n12:00:00 done")
    expected = "warning: vertex [red]é\\x1b[31m\\r\n    12:00:00 done\n"
    assert re.fullmatch(r"\d\d:\d\d:\d\d " + re.escape(expected), capsys.readouterr().err)


def test_json_lines_keep_to_the_level_and_carry_the_exception(capsys):
    configure_logging(LogConfig(format="json", level="warning"))
    log.info("hidden")
    log.error("two\nlines", exc_info=ValueError("cause"))
    (line,) = map(json.loads, capsys.readouterr().err.splitlines())
    assert line.pop("time").endswith("+00:00")
    assert line == {
        "level": "error",
        "logger": "stream_kcore.example",
        "message": "two\nlines",
        "exception": "ValueError: cause",
    }
