"""Alert rules, evaluated on each batch's changes."""

from stream_kcore.alerts.engine import AlertEngine

__all__ = ["AlertEngine"]
