"""Explicit and implicit vertex colourings."""
