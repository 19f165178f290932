"""Columns of written dates, parsed without a Python call per row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kcore_connectors.errors import InputError
from kcore_connectors.events import NO_TIME
from kcore_connectors.files.arrays import Cells, cast_or_none, to_numpy
from kcore_connectors.files.findings import Findings, Int64s, Mask, shown

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,3})[0-9]*)?)?[ \xa0]*(?P<half>[AP]M)?)?"
)
_ZONE = r" *(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>[0-9]{2}):?(?P<zone_minute>[0-9]{2})?)?$"

DATE_PATTERNS = [
    rf"^(?P<year>[0-9]{{4}})[-/.](?P<month>[0-9]{{1,2}})[-/.](?P<day>[0-9]{{1,2}}){_CLOCK}{_ZONE}",
    rf"^(?P<first>[0-9]{{1,2}})[-/](?P<next>[0-9]{{1,2}})[-/]{_YEAR}{_CLOCK}{_ZONE}",
    rf"^(?P<day>[0-9]{{1,2}})\.(?P<month>[0-9]{{1,2}})\.{_YEAR}{_CLOCK}{_ZONE}",
    rf"^{_WEEKDAY}(?P<day>[0-9]{{1,2}})[- ]{_MONTH_NAME}[- ]{_YEAR}{_CLOCK}{_ZONE}",
    rf"^{_WEEKDAY}{_MONTH_NAME} (?P<day>[0-9]{{1,2}}),? {_YEAR}{_CLOCK}{_ZONE}",
    r"^(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})"
    rf"(?:T?(?P<hour>[0-9]{{2}})(?P<minute>[0-9]{{2}})(?P<second>[0-9]{{2}}){_ZONE}|$)",
]


class _Parts:
    """The named groups of a pattern, for the cells that match it."""

    def __init__(self, groups: Cells) -> None:
        self._groups = groups

    def has(self, name: str) -> bool:
        return bool(self._groups.type.get_field_index(name) >= 0)

    def text(self, name: str) -> Cells:
        if not self.has(name):
            return pa.repeat("", len(self._groups))
        return pc.ascii_lower(self._groups.field(name))

    def number(self, name: str) -> Int64s:
        """0 where the part is left out."""
        return to_numpy(pc.ascii_lpad(self.text(name), 1, "0").cast(pa.int64()))

    def equals(self, name: str, value: str) -> Mask:
        return to_numpy(pc.equal(self.text(name), value))


class DateReader:
    """Remembers, from block to block, whether the day or the month comes first."""

    def __init__(self, order: str | None, findings: Findings) -> None:
        self._order, self._findings = order, findings

    def read(self, cells: Cells, places: Int64s) -> Int64s:
        for zone in ("UTC", None):
            if (stamps := cast_or_none(cells, pa.timestamp("us", zone))) is not None:  # plain ISO 8601
                return np.asarray(to_numpy(stamps.cast(pa.int64())) // 1000)
        cells = pc.replace_substring(cells, "\u202f", " ")
        millis = np.full(len(cells), NO_TIME)
        left = np.arange(len(cells))
        for pattern in DATE_PATTERNS:
            groups = pc.extract_regex(cells.take(left), f"(?i){pattern}")
            matched = to_numpy(groups.is_valid())
            rows, left = left[matched], left[~matched]
            if len(rows):
                parts = _Parts(groups.filter(matched))
                millis[rows] = _assemble(parts, *self._day_and_month(parts, cells.take(rows), places[rows]))
        return millis

    def _day_and_month(self, parts: _Parts, cells: Cells, places: Int64s) -> tuple[Int64s, Int64s]:
        if parts.has("name"):
            month = to_numpy(pc.index_in(parts.text("name"), pa.array(_MONTHS))) + 1
            return parts.number("day"), month
        if not parts.has("first"):
            return parts.number("day"), parts.number("month")
        first, second = parts.number("first"), parts.number("next")
        if self._order is None and (first != second).any():
            day_first, month_first = (first > 12).any(), (second > 12).any()
            if day_first == month_first:
                row = int(np.argmax(first != second))
                raise InputError(
                    f"{self._findings.place} {places[row]}: cannot tell whether the day or the month comes "
                    f"first in {shown(cells[row])}; give --set files.date_order=dmy or "
                    "--set files.date_order=mdy"
                )
            self._order = "dmy" if day_first else "mdy"
            self._findings.form.append("day first" if day_first else "month first")
        return (second, first) if self._order == "mdy" else (first, second)


def _assemble(parts: _Parts, day: Int64s, month: Int64s) -> Int64s:
    year = parts.number("year")
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)  # as POSIX reads %y
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    hour, minute, second = (parts.number(name) for name in ("hour", "minute", "second"))
    zone_hour, zone_minute = parts.number("zone_hour"), parts.number("zone_minute")
    morning, afternoon = parts.equals("half", "am"), parts.equals("half", "pm")
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
    valid &= (hour <= np.where(morning | afternoon, 12, 23)) & (minute < 60) & (second <= 60)
    valid &= (zone_hour < 24) & (zone_minute < 60)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    offset = np.where(parts.equals("sign", "-"), -1, 1) * (zone_hour * 60 + zone_minute)
    seconds = (((start + day - 1) * 24 + hour) * 60 + minute - offset) * 60 + second
    fraction = to_numpy(pc.ascii_rpad(parts.text("fraction"), 3, "0").cast(pa.int64()))
    return np.where(valid, seconds * 1000 + fraction, NO_TIME)
