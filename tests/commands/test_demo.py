import sys
import tempfile
from itertools import combinations

import igraph
import psutil
import pytest

from kcore_connectors.kafka.embedded import free_port
from stream_kcore.demo import forum
from tests.commands.helpers import cli


@pytest.fixture(autouse=True)
def leaves_nothing_behind(tmp_path, monkeypatch):
    (folder := tmp_path / "empty").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    children = set(psutil.Process().children(recursive=True))
    yield
    assert list(folder.iterdir()) == []
    assert set(psutil.Process().children(recursive=True)) <= children


def test_the_ring_is_the_deepest_core_but_not_the_busiest_users():
    site = forum.generate()
    end = forum.START + forum.RING_STOPS * forum.DAY
    live = site.events[(site.events.ts < end) & (site.events.ts >= end - 14 * forum.DAY)]
    graph = igraph.Graph.TupleList(zip(live.u, live.v, strict=True)).simplify()
    names = graph.vs["name"]
    assert {name for name, core in zip(names, graph.coreness(), strict=True) if core >= 14} == site.ring
    assert not site.ring & {name for _, name in sorted(zip(graph.degree(), names, strict=True))[-24:]}


def test_the_demo_catches_the_ring_and_sees_it_dissolve():
    shown = " ".join(cli("demo").stdout.split())
    assert "24 of 24 accounts caught, 0 others flagged" in shown
    assert shown.index("ring-forms") < shown.index("ring-dissolves")
    assert f"{len(forum.generate().events):,} events in {forum.DAYS} batches" in shown


def test_a_file_runs_on_the_demos_own_broker_with_the_users_rules(tmp_path):
    edges, config = tmp_path / "edges.csv", tmp_path / "job.toml"
    edges.write_text(
        "source,target\n" + "".join(f"{u},{v}\n" for u, v in combinations(["[red]", *"abcd"], 2))
    )
    config.write_text('[[alerts]]\nname = "[b]mine"\nkind = "watch"\nvertices = ["[red]"]\n')
    shown = " ".join(cli("demo", edges, "--config", config, broker=f"127.0.0.1:{free_port()}").stdout.split())
    assert "[b]mine 0 to 4 [red]" in shown
    assert "5 vertices, 10 edges, maximum core 4" in shown


def test_an_empty_file_gives_an_empty_summary(tmp_path):
    (tmp_path / "none.txt").touch()
    assert "0 events in 0 batches" in cli("demo", tmp_path / "none.txt").stdout


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "noida_db", None)
    assert "stream-kcore[demo]" in cli("demo", status=2).stderr
