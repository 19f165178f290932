"""Exact coreness under batches of updates, by keeping a peeling order."""
