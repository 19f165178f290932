"""Values from messages as table cells."""

from kcore_connectors.times import format_time


def cell(value: object) -> str:
    """One line that cannot steer a terminal."""
    text = "" if value is None else str(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def time_cell(ts: object) -> str:
    return format_time(ts) if isinstance(ts, int) else cell(ts)


def list_cell(values: list[object], most: int) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(cell, values[:most])) + more
