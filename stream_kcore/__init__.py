"""Keeps the k-core decomposition of a changing graph up to date."""
