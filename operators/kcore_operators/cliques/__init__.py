"""Exact counts of k-cliques."""
