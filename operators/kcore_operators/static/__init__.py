"""Coreness of a graph that does not change."""
