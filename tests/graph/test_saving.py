import copy
import pickle
import random

import pytest

from stream_kcore import DynamicGraph, InputError
from stream_kcore.checkpoint import write_checkpoint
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


def test_a_copy_does_not_change_the_original():
    graph = DynamicGraph()
    graph.apply(add=[(1, 2)])
    other = copy.copy(graph)
    other.apply(add=[(2, 3)])
    assert (graph.edge_count, other.edge_count) == (1, 2)


def test_pickled_changes_leave_the_graph_behind():
    data = pickle.dumps(DynamicGraph().apply(add=[(1, 2)]))
    assert pickle.loads(data).new.tolist() == [1, 1]
    assert len(data) < 2000


def test_a_checkpoint_without_a_graph_is_refused(tmp_path):
    write_checkpoint(tmp_path / "other", {"something": 1})
    with pytest.raises(InputError, match="holds no graph"):
        DynamicGraph.load(tmp_path / "other")
