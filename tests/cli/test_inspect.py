import re

import pytest
from typer.testing import CliRunner

from stream_kcore import DynamicGraph
from stream_kcore.checkpoint import write_checkpoint
from stream_kcore.cli.app import app
from stream_kcore.pipeline import Pipeline
from tests.pipeline.streams import NOW, Y2000, config, path_at


def inspect(*args):
    result = CliRunner().invoke(app, ["inspect", *map(str, args)], catch_exceptions=False)
    return result, dict(re.findall(r"^  (\S+(?: \S+)*) {2,}(.*)$", result.stdout, re.MULTILINE))


@pytest.fixture
def checkpoint(tmp_path):
    pipeline = Pipeline(config("window.retention=1d", 'alerts=[{name="deep", kind="enters-core", k=2}]'))
    pipeline.process(path_at([Y2000] * 3), NOW)
    path = tmp_path / "graph" / "1.ckpt"
    path.parent.mkdir()
    write_checkpoint(path, pipeline.snapshot() | {"job": {"offsets": {"0": 3}}})
    return path


def test_a_jobs_checkpoint_is_described(checkpoint):
    result, rows = inspect(checkpoint)
    expected = {
        "batch": "1",
        "stream time": "2000-01-01 00:00:00 UTC",
        "vertices": "4",
        "edges": "3",
        "coreness.mode": "refined",
        "window.retention": "1d",
        "alerts": '["deep"]',
        "job.offsets.0": "3",
    }
    assert result.exit_code == 0 and "checksums verified" in rows["file"]
    assert {name: rows[name] for name in expected} == expected


def test_a_saved_graph_is_described(tmp_path):
    graph = DynamicGraph(mode="plds")
    graph.apply(add=[(1, 2), (2, "a")])
    graph.save(tmp_path / "graph")
    result, rows = inspect(tmp_path / "graph")
    assert (result.exit_code, rows["vertices"], rows["edges"]) == (0, "3", "2")
    assert "plds" in rows.values()


def test_a_damaged_file_in_the_state_folder_fails_and_the_others_are_still_described(checkpoint, tmp_path):
    checkpoint.with_name("0.ckpt").write_bytes(checkpoint.read_bytes()[:-1])
    result, rows = inspect("--set", f"job.state_dir={tmp_path}")
    assert (result.exit_code, rows["edges"]) == (2, "3")
    assert "0.ckpt is damaged" in result.stderr


def test_a_folder_without_checkpoints_says_so(tmp_path):
    result, _ = inspect(tmp_path)
    assert result.exit_code == 2 and "no checkpoints" in result.stderr
