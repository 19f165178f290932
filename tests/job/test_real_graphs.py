import csv

import numpy as np
import pytest

from tests.job.audit import fold, true_cores


def expected_row(graphs, file, days):
    with (graphs / "expected.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        row = next(row for row in rows if (row["file"], row["retention_days"]) == (file, days))
    return {key: int(row[key]) for key in ("vertices", "edges", "max_core", "core_sum")}


def publish_and_run(rig, path, *settings):
    rig.create(4)
    rig.command("publish", str(path), *rig.arguments(*settings))
    rig.command("run", "--exit-at-end", *rig.arguments(*settings))
    return rig.read("kcore.batches")[-1], fold(rig.read("kcore.changes"))


def test_mathoverflow_through_four_partitions_is_within_the_plds_bound(rig, graphs):
    path = graphs / "sx-mathoverflow.txt.gz"
    summary, cores = publish_and_run(rig, path, "coreness.mode=plds")
    expected = expected_row(graphs, path.name, "")
    assert (summary["vertices"], summary["edges"]) == (expected["vertices"], expected["edges"])
    pairs = np.loadtxt(path, np.int64, usecols=(0, 1)).tolist()
    truth = true_cores(list({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))
    assert cores.keys() == truth.keys()
    assert max(max(cores[vertex] / core, core / cores[vertex]) for vertex, core in truth.items()) <= 4.2


@pytest.mark.parametrize(
    ("file", "max_events"),
    [
        ("CollegeMsg.txt.gz", 333),
        ("CollegeMsg.txt.gz", 100_000),
        ("sx-mathoverflow.txt.gz", 20_000),
        ("soc-sign-bitcoinotc.csv.gz", 1000),
        ("out.opsahl-ucsocial", 5000),
        ("email-dnc.edges", 777),
    ],
)
def test_a_90_day_window_over_a_filled_topic_gives_the_expected_graph(rig, graphs, file, max_events):
    settings = "coreness.mode=exact", "window.retention=90d", f"window.max_events={max_events}"
    summary, cores = publish_and_run(rig, graphs / file, *settings)
    found = {key: summary[key] for key in ("vertices", "edges", "max_core")}
    assert found | {"core_sum": sum(cores.values())} == expected_row(graphs, file, "90")
    assert sum(batch["late"] for batch in rig.read("kcore.batches")) == 0
