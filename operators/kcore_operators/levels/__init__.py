"""The parallel level data structure (PLDS)."""
