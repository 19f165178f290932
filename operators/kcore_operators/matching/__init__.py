"""A maximal matching."""
