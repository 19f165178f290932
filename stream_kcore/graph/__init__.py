"""`DynamicGraph` and what goes in and out of it."""

from stream_kcore.graph.changes import Changes, VertexChanges
from stream_kcore.graph.dynamic import DynamicGraph, graph_from_config

__all__ = ["Changes", "DynamicGraph", "VertexChanges", "graph_from_config"]
