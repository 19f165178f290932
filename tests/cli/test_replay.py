import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from typer.testing import CliRunner

from stream_kcore.cli.app import app

ROOT = Path(__file__).parents[2]
DAY = 86_400
Y2000 = 946_684_800


def replay(file, *args, settings=(), status=0, **options):
    flags = [part for setting in settings for part in ("--set", setting)]
    result = CliRunner().invoke(
        app, ["replay", *map(str, [file, *args]), *flags], catch_exceptions=False, **options
    )
    assert result.exit_code == status, result.stderr
    return result


def lines(result, kind=None):
    prefix = b'{"type":"%b"' % kind.encode() if kind else b""
    return [json.loads(line) for line in result.stdout_bytes.splitlines() if line.startswith(prefix)]


def read_cores(path):
    with path.open(encoding="utf-8", newline="") as file:
        return {row["vertex"]: int(row["core"]) for row in csv.DictReader(file)}


@pytest.fixture
def write(tmp_path):
    def write(rows):
        path = tmp_path / "edges.txt"
        path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path

    return write


def test_folded_changes_equal_the_final_file_and_bound_the_true_coreness(write, tmp_path):
    graph = nx.relabel_nodes(nx.les_miserables_graph(), {"Valjean": "Valjéan", "Myriel": 24601})
    result = replay(
        write(graph.edges),
        "--final",
        tmp_path / "f.csv",
        "--columns",
        "u,v",
        settings=["window.max_events=50"],
    )
    folded, batch = {}, 1
    for line in lines(result):
        assert (line["batch"], line["ts"]) == (batch, None)
        if line["type"] == "batch":
            batch += 1
        else:
            assert line["old"] == folded.get(str(line["vertex"]), 0)
            folded[str(line["vertex"])] = line["new"]
    assert folded == read_cores(tmp_path / "f.csv")
    assert all(folded[str(vertex)] >= core for vertex, core in nx.core_number(graph).items())
    assert "events 254, rejected 0, batches 6" in result.stderr


def test_a_span_gives_one_snapshot_a_day_in_time_order(write):
    path = write([(3, 4, Y2000 + 3 * DAY), (1, 2, Y2000), (2, 3, Y2000 + 9), (1, 3, Y2000 + DAY)])
    summaries = lines(replay(path, settings=["window.span=1d", "window.retention=3d"]), "batch")
    assert [(s["ts"] // 1000 - Y2000, s["edges"]) for s in summaries] == [(9, 2), (DAY, 3), (3 * DAY, 3)]


def test_stdin_alerts_and_a_report(tmp_path):
    rule = 'alerts=[{name="triangle", kind="enters-core", k=2}]'
    result = replay("-", "--report", tmp_path / "r.html", settings=[rule], input="1 2\n2 3\n3 1\n3 4\n")
    assert sorted(alert["vertex"] for alert in lines(result, "alert")) == [1, 2, 3]
    assert "triangle" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_mates_are_printed_only_when_their_output_is_on(write):
    path = write([(1, 2)])
    assert not lines(replay(path, settings=["operators.matching=true"]), "mate")
    mates = lines(replay(path, settings=["operators.matching=true", "output.matching=mates"]), "mate")
    assert {(m["vertex"], m["old"], m["new"]) for m in mates} == {(1, None, 2), (2, None, 1)}


def test_an_empty_file_gives_an_empty_graph(write, tmp_path):
    result = replay(write([]), "--final", tmp_path / "f.csv", "--report", tmp_path / "r.html")
    assert (result.stdout, (tmp_path / "f.csv").read_text()) == ("", "vertex,core\n")


@pytest.mark.parametrize("years", [20, 100])
def test_a_row_far_in_the_future_is_reported_and_expires_nothing(write, years):
    path = write([(8, 9, Y2000 + years * 365 * DAY), *((i, i + 1, Y2000 + i) for i in range(5))])
    result = replay(path, settings=["window.retention=30d"])
    assert lines(result, "batch")[-1]["edges"] == 5
    assert 'rejected {"op":"add","u":8,"v":9' in result.stderr and "rejected 1," in result.stderr


def test_a_file_that_is_mostly_in_the_future_is_refused(write):
    path = write([(i, i + 1, Y2000 * 9 + i) for i in range(5)])
    assert "window.max_future" in replay(path, "--columns", "u,v,ts", status=2).stderr


@pytest.mark.parametrize("setting", ["window.span", "window.retention"])
def test_a_window_on_a_file_without_times_is_refused(write, setting):
    assert setting in replay(write([(1, 2)]), settings=[f"{setting}=1d"], status=2).stderr


@pytest.mark.parametrize("flag", ["--final", "--report"])
@pytest.mark.parametrize("target", ["missing/out", ".", "edges.txt", "edges.txt/out", "-"])
def test_an_unusable_output_is_refused_before_the_work(write, tmp_path, monkeypatch, flag, target):
    monkeypatch.chdir(tmp_path)
    path = write([(1, 2)])
    result = replay(path, flag, target, status=2)
    assert result.stdout == "" and re.fullmatch(f"error: .*{flag}.*\n", result.stderr)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "1 2\n"


def test_a_failed_replay_leaves_an_earlier_result_alone(tmp_path):
    (tmp_path / "f.csv").write_text("earlier")
    replay(tmp_path / "absent.txt", "--final", tmp_path / "f.csv", status=2)
    assert (tmp_path / "f.csv").read_text() == "earlier"


def test_a_terminal_gets_a_progress_bar_and_stdout_stays_clean(write):
    screen, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "stream_kcore", "replay", write([(1, 2)])]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Replaying" in shown
    assert [json.loads(line)["type"] for line in done.stdout.splitlines()] == ["core", "core", "batch"]


def expected_cases():
    folder = os.environ.get("STREAM_KCORE_GRAPHS")
    if not folder:
        return
    for row in csv.DictReader(Path(folder, "expected.tsv").read_text().splitlines(), delimiter="\t"):
        days = row["retention_days"]
        batchings = ["max_events=997", "max_events=1000000", "span=1w"] if days else ["max_events=100000"]
        for batching in batchings:
            settings = [f"window.{batching}", f"window.retention={days and days + 'd'}"]
            yield pytest.param(row, settings, id=f"{row['file']}-{days or 'all'}-{batching}")


@pytest.mark.parametrize(("row", "settings"), list(expected_cases()))
def test_a_real_graph_ends_as_expected_with_nothing_rejected(graphs, tmp_path, row, settings):
    settings = [*settings, "coreness.mode=exact", "operators.cliques=3"]
    result = replay(graphs / row["file"], "--final", tmp_path / "f.csv", settings=settings)
    last = lines(result, "batch")[-1]
    found = {key: last[key] for key in ("vertices", "edges", "max_core")}
    found |= {"core_sum": sum(read_cores(tmp_path / "f.csv").values()), "cliques_3": last["cliques"]["3"]}
    assert found == {key: int(row[key]) for key in found}
    assert "rejected 0," in result.stderr
