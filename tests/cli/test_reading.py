import gzip
import io
import logging
import os
import sys
import zipfile

import pytest

from kcore_connectors.errors import InputError
from stream_kcore.cli.reading import read_events
from stream_kcore.config import load_config


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("edges", data)
    return buffer.getvalue()


def test_the_log_says_how_the_file_was_read_and_what_was_skipped(tmp_path, caplog):
    path = tmp_path / "edges"
    path.write_text("To;From;Time\n1;2;1700000000000\n" + "oops;3;never\n" * 7 + "2;3;1700000000001\n" * 9)
    with caplog.at_level(logging.INFO, "stream_kcore"):
        events = read_events(path, load_config(None, ["files.time_unit=ms"]), skip_bad=True)
    assert len(events) == 10
    assert "columns v,u,ts (u='From', v='To', ts='Time'); times in milliseconds" in caplog.text
    assert "skipped 7 bad rows, starting with:\nline 3: 'never'" in caplog.text


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_a_dash_reads_a_pipe(pack, monkeypatch):
    out, into = os.pipe()
    os.write(into, pack(b"1 2\n2 3\n"))
    os.close(into)
    with os.fdopen(out) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert read_events("-", load_config()).v.tolist() == [2, 3]


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), ("", "Is a directory")])
def test_a_file_that_cannot_be_opened_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=f"{tmp_path.name}.*{cause}"):
        read_events(tmp_path / name, load_config())


@pytest.mark.parametrize(
    ("content", "setting"),
    [
        (b"1:2\n", "files.delimiter=:"),
        (b"1\t2\n", "files.delimiter=tab"),
        (b"#a,2\n", "files.comments=none"),
        (b"#a,b\nc,2\n", "files.comments=#%"),
        (b"1 1\n1 2\n", "files.header=true"),
        ("Иван,2\n".encode("cp1251"), "files.encoding=cp1251"),
        (b"1,2,01/02/2024\n", "files.date_order=dmy"),
    ],
)
def test_the_settings_that_messages_suggest_work_as_written(tmp_path, content, setting):
    path = tmp_path / "edges"
    path.write_bytes(content)
    assert read_events(path, load_config(None, [setting])).v.tolist() == [2]


@pytest.mark.parametrize("setting", ["delimiter=ab", "comments=c", "encoding=klingon", "encoding=hex"])
def test_a_wrong_setting_is_refused(setting):
    with pytest.raises(InputError, match=f"files.{setting.split('=')[0]}"):
        load_config(None, [f"files.{setting}"])
