import os

import numpy as np
import pytest

from kcore_operators.runtime import team
from kcore_operators.runtime.team import GRAIN, Team, idle_cores
from stream_kcore import DynamicGraph


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The load file of a machine with four cores."""
    monkeypatch.setattr(team, "idle_cores", idle_cores)
    monkeypatch.setattr(team, "available_cores", lambda: 4)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    monkeypatch.setattr(team, "_LOAD", tmp_path / "loadavg")
    return tmp_path / "loadavg"


def parts(crew):
    crew.fit_to_load(100 * GRAIN)
    return crew.parts(100 * GRAIN)


def test_a_team_gives_up_busy_cores_and_takes_them_back(load):
    crew = Team(3)
    for runnable, expected in [(1, 3), (2, 3), (3, 2), (4, 1), (90, 1), (1, 3), (0, 3)]:
        load.write_text(f"0.52 0.58 0.59 {runnable}/467 12345\n")
        assert parts(crew) == expected, runnable


def test_a_load_that_is_unknown_or_not_that_of_our_cores_is_ignored(load, monkeypatch):
    assert parts(Team(3)) == 3
    load.write_text("something else")
    assert parts(Team(3)) == 3
    load.write_text("0.52 0.58 0.59 90/467 12345\n")
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert parts(Team(3)) == 3


def test_a_batch_on_a_busy_machine_asks_for_no_helper_and_gives_the_same_result(load, monkeypatch):
    edges = np.random.default_rng(0).integers(0, 20_000, (60_000, 2))
    helpers, askers, digests = team._helpers, [], set()
    monkeypatch.setattr(team, "_helpers", lambda pid: askers.append(pid) or helpers(pid))
    for runnable in (4, 1):
        load.write_text(f"0.52 0.58 0.59 {runnable}/467 12345\n")
        graph = DynamicGraph(threads=4)
        graph.apply(add=edges)
        digests.add(graph.digest())
        assert bool(askers) == (runnable == 1)
    assert len(digests) == 1
