import csv

import numpy as np
import pytest

from benchmarks.accuracy import workloads
from benchmarks.common import errors, feed, load_edges, shuffled
from stream_kcore import DynamicGraph


@pytest.mark.parametrize(("mode", "mean", "worst"), [("plds-opt", 1.965, 3.0), ("plds", 2.663, 4.0)])
def test_dblp_has_the_errors_of_the_authors_code(graphs, mode, mean, worst):
    graph = DynamicGraph(mode)
    feed(graph, shuffled(load_edges("dblp")))
    ratios, _ = errors(graph)
    assert (round(ratios.mean(), 3), ratios.max()) == (mean, worst)


def test_refined_is_close_on_every_graph_and_workload(graphs):
    with (graphs / "expected.tsv").open() as rows:
        names = {row["file"] for row in csv.DictReader(rows, delimiter="\t")}
    for name in sorted(names):
        for workload, graph in workloads(load_edges(name), "refined"):
            ratios, true = errors(graph)
            assert np.mean(ratios) <= 1.2, (name, workload)
            assert np.mean(ratios[2 * true >= true.max()]) <= 1.4, (name, workload)
