"""A first guess at a layout from a sample of its file, for a person to check."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count, islice, zip_longest
from typing import Any

import polars as pl

from common.tables import safe_xml
from rating.usage import limits
from rating.usage.formats import FIELDS, Medium, TimeUnit
from rating.usage.layouts import Shape
from rating.usage.reading import markup, recognition, times, values
from rating.usage.reading.recognition import Sample

# Each column's values, by its place: a number, a heading or a path.
Columns = dict[str, list[str]]
_ROWS = 20
_NUMBER = r"(?:party)?(?:number|num|no|addr|address|tn|id)?"
_TIME = r"(?:date)?(?:time|stamp|at)?"
# Headings without their spaces and marks, in the order in which they are tried.
_HEADINGS = {
    "call_id": r"(?:call|unique|cdr|record|session|global)?(?:id|uuid)|globalcallidcallid",
    "linked_id": r"linkedid|bleguuid",
    "sequence": r"(?:record)?seq(?:uence)?(?:num|number|no)?",
    "start": rf"(?:call)?(?:start|begin|began|setup|(?:ic)?seize|origination){_TIME}|datetimeorigination|calldate|time",
    "date": r"(?:call|start)?date|day",
    "answer": rf"(?:answer|connect){_TIME}|datetimeconnect",
    "end": rf"(?:end|finish|stop|release|disconnect|hangup){_TIME}|datetimedisconnect",
    "seconds": r"(?:call)?(?:duration|dur|length|seconds|secs?|elapsed|minutes|mins)(?:ms|secs?|seconds)?",
    "talk_seconds": r"billsecs?|(?:talk|billable|conversation)(?:time|secs?|seconds)",
    "direction": r"(?:call)?(?:direction|dir|way)",
    "calling": rf"(?:calling|caller|callerid|from|src|source|ani|cli|orig){_NUMBER}|anumber",
    "called": rf"(?:called|callee|finalcalled|to|dst|dest|destination|dnis|dialed|term){_NUMBER}|bnumber",
    "cic": r"cic|carrier(?:id|code)?",
    "carrier_ocn": r"(?:carrier)?ocn",
    "end_office": r"(?:end)?office|clli|switch",
    "answered": r"answered|disposition|connected",
    "record_type": r"(?:record|rec)type",
    "trunk_group": r"(?:in)?(?:trunk|tg)(?:group|grp|id|name|n)*|origdevicename",
    "destination_channel": r"(?:dst|dest|destination|out)(?:channel|trunk)",
    "context": r"d?context",
}
_CONTENT = {
    "end_office": r"[A-Z]{4}[A-Z ]{2}[A-Z0-9]{5}",
    "direction": r"(?i)o|t|orig(?:inating)?|term(?:inating)?|(?:in|out)(?:bound|going|coming)",
    "route": r"(?i)tandem|direct",
    "cic": r"0[0-9]{3}",
}
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?(?: ?[AaPp][Mm])?"
_WAYS = {"originating": ("out", "outbound", "outgoing"), "terminating": ("in", "inbound", "incoming")}


def guess(sample: Sample) -> dict[str, Any]:
    """Values for the layout form. `places` has those fields that could be told."""
    settings, columns = shape_of(sample)
    named = settings["shape"] != Shape.POSITIONS
    places = _by_heading(columns) if named else {}
    _by_content(columns, places)
    if "date" in places and ("start" not in places or not _all(columns[places["start"]], _CLOCK)):
        places.setdefault("start", places.pop("date"))
    if {"answer", "end"} <= places.keys() and "seconds" in places and "talk_seconds" not in places:
        # Beside an answer time, a duration may or may not include the ringing. The times leave no doubt.
        del places["seconds"]
    said = {word.lower() for word in columns.get(places.get("direction", ""), [])}
    settings |= {way: ", ".join(word for word in words if word in said) for way, words in _WAYS.items()}
    if "seconds" in places:
        settings["unit"] = _unit(places["seconds"], columns[places["seconds"]])
    return settings | {"places": places}


def shape_of(sample: Sample) -> tuple[dict[str, Any], Columns]:
    if sample.medium is Medium.XML:
        record = _record_element(sample)
        return {"shape": Shape.XML, "record_element": record}, xml_columns(sample, record)
    lines = [line for line in sample.lines if line.strip()]
    if columns := json_columns(sample):
        return {"shape": Shape.JSON}, columns
    escapes = any(f"\\{sample.separator}" in line for line in lines)
    rows = [recognition.cells(line, sample.separator, escapes)[: limits.COLUMNS] for line in lines]
    widths = Counter(map(len, rows))
    if not rows or (usual := max(widths, key=lambda width: (widths[width], width))) < 3:
        return {"shape": Shape.FIXED}, {}
    settings = {"separator": sample.separator.replace("\t", "tab"), "backslash_escapes": escapes}
    top = next(index for index, row in enumerate(rows) if len(row) >= usual - 1)
    header = [cell.strip() for cell in rows[top]] if _is_header(rows[top]) else None
    body = rows[top + bool(header) :]
    calls = [row for row in body if len(row) >= usual - 1 and not _is_header(row)][:_ROWS]
    cells = [[cell.strip() for cell in column] for column in zip_longest(*calls, fillvalue="")]
    settings |= {"shape": Shape.HEADER if header else Shape.POSITIONS, "ragged": len(set(map(len, body))) > 1}
    return settings, {place: each for place, each in zip(header or map(str, count(1)), cells, strict=False) if place}


def _is_header(row: list[str]) -> bool:
    return sum(bool(re.search("[A-Za-z]", cell)) for cell in row) >= 3 and not re.search("[0-9]{4}", " ".join(row))


def _record_element(sample: Sample) -> str:
    """The outermost element that comes most often with several values in it."""
    sizes, found = [0], Counter[tuple[str, int]]()

    def start(name: str, attributes: dict[str, str]) -> None:
        sizes.append(len(attributes))

    def end(name: str) -> None:
        size = sizes.pop()
        sizes[-1] += size + 1
        if size >= 4:
            found[name.rpartition(":")[2], len(sizes)] += 1

    with suppress(safe_xml.Unreadable):
        safe_xml.Parser(start, end, lambda text: None).feed(sample.head)
    usual = max(found.values(), default=0)
    # With one call in the sample, the elements round it come as often as it does.
    likely = [key for key in found if found[key] * 2 >= usual and (usual > 1) <= (found[key] > 1)]
    named = [key for key in likely if re.fullmatch(r"(?i)call|cdr|record|row", key[0])]
    return min(named or likely, key=lambda key: key[1], default=("", 0))[0]


def xml_columns(sample: Sample, record: str) -> Columns:
    return _as_columns(markup.xml_records([sample.head], sample.name, record, bool, whole=False))


def json_columns(sample: Sample) -> Columns:
    def records() -> Iterator[dict[str, str]]:
        for line in sample.lines:
            with suppress(ValueError, RecursionError):
                if isinstance(record := json.loads(line.strip(" \t,[]"), parse_float=str), dict):
                    yield dict(islice(_leaves(record, ""), limits.COLUMNS))

    return _as_columns(records())


def _leaves(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}/{key}" if path else key)
    elif isinstance(value, list):
        for index, inner in enumerate(value[:3]):
            yield from _leaves(inner, f"{path}[{index}]")
    elif value is not None:
        yield path, str(value).encode(errors="replace").decode()


def _as_columns(records: Iterator[dict[str, str]]) -> Columns:
    rows = list(islice(records, _ROWS))
    paths = list(dict.fromkeys(path for row in rows for path in row))[: limits.COLUMNS]
    return {path: [row.get(path, "") for row in rows] for path in paths}


def _by_heading(columns: Columns) -> dict[str, str]:
    patterns = _HEADINGS | {name: name.replace("_", "") for name in FIELDS if name not in _HEADINGS}
    places: dict[str, str] = {}
    for field, pattern in patterns.items():
        for place in (place for place in columns if place not in places.values()):
            # Of a path, the last step names the value, or else the last two do.
            steps = [re.sub(r"[\W_]", "", step) for step in place.lower().split("/")]
            names = ["".join(steps[-2:])] + [steps[-1]] * (len(steps) == 1 or field != "call_id")
            if any(re.fullmatch(pattern, name) or name == field.replace("_", "") for name in names):
                places[field] = place
                break
    # It needs the types that are calls, which only a person knows.
    places.pop("record_type", None)
    return places


def _by_content(columns: Columns, places: dict[str, str]) -> None:
    def take(test: Callable[..., bool], *fields: str) -> None:
        wanted = [field for field in fields if field not in places]
        free = (place for place, cells in columns.items() if place not in places.values() and test(cells))
        places.update(dict(zip(wanted, free, strict=False)))

    if not places.keys() & {"start", "date"}:
        take(lambda cells: _all(cells, r"[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}"), "date")
        if "date" in places:
            take(lambda cells: _all(cells, _CLOCK), "start")
        else:
            moments = [place for place, cells in columns.items() if place not in places.values() and _are_times(cells)]
            fields = ("start", "answer", "end") if len(moments) > 2 else ("start", "end")
            places |= {field: place for field, place in zip(fields, moments, strict=False) if field not in places}
    take(_are_numbers, "calling", "called")
    for field, pattern in _CONTENT.items():
        take(lambda cells, pattern=pattern: _all(cells, pattern), field)
    if not places.keys() & {"seconds", "end"}:
        order = list(columns)
        after = order[order.index(places["start"]) :] if "start" in places else order
        lengths = (place for place in after if _all(columns[place], r"[0-9]{1,5}(?:[.,][0-9]+|(?::[0-9]{2}){1,2})?"))
        if length := next((place for place in lengths if place not in places.values()), None):
            places["seconds"] = length


def _all(cells: list[str], pattern: str) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(re.fullmatch(pattern, cell) for cell in filled)


def _are_times(cells: list[str]) -> bool:
    """Ten digits from 2 up are a phone number, and five are no spreadsheet's date."""
    long = [cell for cell in cells if len(cell) >= 10 and not re.fullmatch("[2-9][0-9]{9}", cell)]
    return bool(long) and times.read(pl.Series(long)).moments.count() * 2 >= len(cells)


def _are_numbers(cells: list[str]) -> bool:
    return any(len(cell) >= 10 for cell in cells) and values.usable(values.numbers(pl.Series(cells))).sum() * 2 >= len(
        cells
    )


def _unit(heading: str, cells: list[str]) -> str:
    if any(re.fullmatch(r"[0-9]+:[0-9]{2}", cell) for cell in cells):
        return TimeUnit.MINUTES_AND_SECONDS
    if re.search(r"(?i)min", heading):
        return TimeUnit.MINUTES
    return TimeUnit.MILLISECONDS if re.search(r"(?i)ms\W*$", heading) else TimeUnit.SECONDS
