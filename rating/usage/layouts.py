"""Checks a layout that an administrator defined, and turns it into a format."""

import re
from typing import Any, Protocol

from django.core.exceptions import ValidationError
from django.db import models

from rating.usage import limits
from rating.usage.formats import FIELDS, TRUNK_KEYS, Format, TimeUnit

_TIME_FORMAT = re.compile(r"(?:[^%]|%(?:[YymdbBejHIMSpzFT]|\.f|[369]f|:z))+")
_ALWAYS = re.compile(r"always: *(.+)", re.IGNORECASE)
_NEVER_FIXED = ("start", "answer", "end", "call_id", "linked_id", "sequence", "record_type")
_CHECKED_WHEN_FIXED = ("direction", "route", "service", "ip", "answered")
_PATH = re.compile(r"(?:[\w @:$./-]|\[[0-9]{1,4}\])*(?:\w|\[[0-9]{1,4}\])")


class Shape(models.TextChoices):
    POSITIONS = "positions", "Columns with no header row"
    HEADER = "header", "Columns under a header row"
    FIXED = "fixed", "Fixed width"
    XML = "xml", "XML"
    JSON = "json", "JSON, a call on each line"


class Definition(Protocol):
    """What an administrator says about a layout. `models.Layout` stores it, and explains each field."""

    name: str
    shape: str
    separator: str
    backslash_escapes: bool
    ragged: bool
    places: dict[str, Any]
    time_format: str
    utc: bool
    unit: str
    originating: str
    terminating: str
    call_types: str
    record_element: str
    not_answered: str
    decimal_comma: bool


def format_of(layout: Definition) -> Format:
    """Raises ValidationError with everything that is wrong."""
    places = {field: str(place).strip() for field, place in layout.places.items() if str(place).strip()}
    faults = [f"{field} is not a field of a call." for field in places if field not in FIELDS]
    faults += _missing(places, layout) + _time_format_faults(layout.time_format)
    fixed = {field: found[1] for field, place in places.items() if (found := _ALWAYS.fullmatch(place))}
    faults += [f"{field} cannot be the same for every call." for field in _NEVER_FIXED if field in fixed]
    faults += _fixed_faults(fixed)
    places = {field: place for field, place in places.items() if field not in fixed}
    where: dict[str, Any] = {"names": places}
    if layout.shape in (Shape.XML, Shape.JSON):
        where = {"paths": {field: _path(field, place, faults) for field, place in places.items()}}
    elif layout.shape == Shape.FIXED:
        where = {"spans": {field: _span(field, place, faults) for field, place in places.items()}}
    elif layout.shape == Shape.POSITIONS:
        where = {"positions": {field: _position(field, place, faults) for field, place in places.items()}}
    if faults:
        raise ValidationError(faults)
    fewest = max(where.get("positions", {}).values(), default=1)
    return Format(
        layout.name,
        **where,
        separator=layout.separator.replace("tab", "\t"),
        backslash_escapes=layout.backslash_escapes,
        widths=(fewest, limits.COLUMNS) if layout.ragged else None,
        time_format=layout.time_format,
        utc=layout.utc,
        unit=TimeUnit(layout.unit or TimeUnit.SECONDS),
        originating=_words(layout.originating),
        terminating=_words(layout.terminating),
        call_types=_words(layout.call_types),
        record=layout.record_element.strip("<>/ ").rpartition(":")[2] if layout.shape == Shape.XML else "",
        fixed=fixed,
        not_answered=_words(layout.not_answered),
        decimal_comma=layout.decimal_comma,
    )


def _missing(places: dict[str, str], layout: Definition) -> list[str]:
    faults = [f"Say where {field} is." for field in ("start", "calling", "called") if field not in places]
    if not places.keys() & {"seconds", "end"}:
        faults.append("Say where seconds is, or else end.")
    if not places.keys() & set(TRUNK_KEYS):
        supplied = "or a field by which a trunk map can supply it"
        faults += [f"Say where {name} is, {supplied}." for name in ("direction", "end_office") if name not in places]
    if bool(_words(layout.call_types)) != ("record_type" in places):
        faults.append("Give both the place of record_type and the record types that are calls, or neither.")
    if layout.utc + ("utc_offset" in places) + ("minutes_west" in places) > 1:
        faults.append("Give only one of: times are in UTC, utc_offset and minutes_west.")
    for time in ("answer", "end"):
        if f"{time}_date" in places and (time not in places or "seconds" in places):
            faults.append(f"{time}_date is used only with {time}, and where there is no seconds.")
    if (layout.shape == Shape.XML) != bool(layout.record_element.strip("<>/ ")):
        faults.append("An XML layout, and no other, names the element that holds each call.")
    return faults


def _fixed_faults(fixed: dict[str, str]) -> list[str]:
    if not (shared := {field: [value] for field, value in fixed.items() if field in _CHECKED_WHEN_FIXED}):
        return []
    import polars as pl

    from rating.usage.reading import kinds

    said = pl.DataFrame(shared).with_columns(date=pl.lit(None, pl.Date))
    return kinds.read(said, (), ())["reason"].drop_nulls().to_list()


def _path(field: str, place: str, faults: list[str]) -> str:
    if not _PATH.fullmatch(place):
        faults.append(f"{field}: '{place}' is not a path, such as Party/Number, Party/@id or caller.number.")
    return place


def _time_format_faults(pattern: str) -> list[str]:
    if not pattern:
        return []
    if not _TIME_FORMAT.fullmatch(pattern):
        return ["A time format may use %Y %y %m %b %d %j %H %I %p %M %S %.f %3f and %z."]
    codes = set(re.findall(r"%[.:369]?(\w)", pattern.replace("%F", "%Y%m%d").replace("%T", "%H%M%S")))
    dated = codes & set("Yy") and ("j" in codes or (codes & set("mbB") and codes & set("de")))
    if dated and "M" in codes and (("H" in codes) != ("I" in codes)) and (("I" in codes) == ("p" in codes)):
        return []
    return ["A time format needs the year, month, day, hour and minute. With %I for the hour, it needs %p."]


def _position(field: str, place: str, faults: list[str]) -> int:
    if re.fullmatch(r"[0-9]{1,4}", place) and 1 <= int(place) <= limits.COLUMNS:
        return int(place)
    faults.append(f"{field}: '{place}' is not a column number from 1 to {limits.COLUMNS:,}.")
    return 1


def _span(field: str, place: str, faults: list[str]) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,5})(?: *[-–] *([0-9]{1,5}))?", place)
    if found and 1 <= int(found[1]) <= int(found[2] or found[1]) <= limits.LINE_BYTES:
        return int(found[1]), int(found[2] or found[1])
    faults.append(f"{field}: '{place}' is not a first and last position, such as 15-24.")
    return 1, 1


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(",") if word.strip())
