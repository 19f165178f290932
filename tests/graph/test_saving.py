import random

import pytest

from stream_kcore import DynamicGraph
from tests.graph.oracles import hub_batches, random_batches


@pytest.mark.parametrize("mode", ["plds", "plds-opt", "refined"])
@pytest.mark.parametrize("hubs", [False, True])
def test_a_graph_reloaded_after_every_batch_equals_one_that_never_was(mode, hubs, tmp_path):
    rng = random.Random(3)
    ids = [*range(40), *(2**50 + i for i in range(10)), *"abcdefgh"]
    steady, reloaded = DynamicGraph(mode, retention=9), DynamicGraph(mode, retention=9)
    for time, batch in enumerate(hub_batches(rng, 25) if hubs else random_batches(rng, ids, 25, 60)):
        reloaded.save(tmp_path / "graph")
        reloaded = DynamicGraph.load(tmp_path / "graph")
        expected, changes = steady.apply(**batch, time=time), reloaded.apply(**batch, time=time)
        assert changes.vertices.tolist() == expected.vertices.tolist()
        assert (changes.old.tolist(), changes.new.tolist()) == (expected.old.tolist(), expected.new.tolist())
        assert reloaded.edges().tolist() == steady.edges().tolist()
        assert reloaded.digest() == steady.digest()


def test_the_digest_tells_apart_ids_edges_and_times():
    def digest(edges, time=0):
        graph = DynamicGraph(retention=5)
        graph.apply(add=edges, time=time)
        return graph.digest()

    path = [(1, 2), (3, 4), (2, 3)]
    others = [digest([(1, 2), (3, 4), (2, 4)]), digest([(9, 2), (3, 4), (2, 3)]), digest(path, 1)]
    assert len({digest(path), digest(path), *others}) == 4
