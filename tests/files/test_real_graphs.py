import csv

import igraph
import numpy as np

from kcore_connectors.events import ADD
from tests.files.reading import read


def measure(events, retention_days):
    if retention_days:
        events = events[events.ts > events.ts.max() - int(retention_days) * 86_400_000]
    events = events[events.u != events.v]
    ids, ends = np.unique(np.column_stack([events.u, events.v]), return_inverse=True)
    graph = igraph.Graph(len(ids), ends.reshape(-1, 2)).simplify()
    cores = graph.coreness()
    return {"vertices": len(ids), "edges": graph.ecount(), "max_core": max(cores), "core_sum": sum(cores)}


def test_every_real_graph_read_with_no_flags_matches_its_expected_figures(graphs):
    expected = list(csv.DictReader((graphs / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert expected
    for row in expected:
        events, findings = read((graphs / row["file"]).read_bytes())
        assert (events.op == ADD).all() and (np.diff(events.ts) >= 0).all(), row["file"]
        assert not findings.warnings, row["file"]
        measured = measure(events, row["retention_days"])
        assert measured == {name: int(row[name]) for name in measured}, row
