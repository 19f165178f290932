"""The page to look at: a bounded history of a graph, drawn in the browser."""

from stream_kcore.report.report import Report

__all__ = ["Report"]
