from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

from common.refusals import Refusal
from common.tables import cells
from common.tables.decoding import column_name
from common.tables.rows import header_of
from common.tables.sheets import Published, Sheet
from common.tables.table import Column, Note, Outcome, Result, Row, Table
from common.vocabulary import Direction, Route, Service
from factors.carriers.models import STATES
from rating.usage import area_codes, prefixes
from rating.usage.formats import FIELDS, TRUNK_KEYS, TimeUnit
from rating.usage.lost_digits import LostDigits
from rating.usage.models import ABROAD, AreaCode, Layout, TrunkMap, trunk_key

# NANPA's spellings that are not postal codes.
_LOCATIONS = {"CNMI": "MP", "USVI": "VI"}
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "tab", "bar": "|", "tilde": "~", "caret": "^"}


class NpaReport(Table, Published):
    name = "npa_report"
    description = "NANPA's area code report, as published. It loads over the area codes that are there."
    model = AreaCode
    names_unused_columns = False
    columns = [
        Column("npa_id", cells.text, "code", key=True),
        Column("location", cells.upper, optional=True, help="The state, for a code in the US."),
        Column("country", cells.upper, optional=True),
        Column("file_date", cells.day, "reported", optional=True, help="By default, the File Date above the header."),
    ]

    @classmethod
    def prepared(cls, sheet: Sheet) -> Sheet:
        """NANPA leaves off a row's last cells where they are blank, and dates the report above its header."""
        position, named = header_of(sheet, cls)
        if not named:
            return sheet
        above, header, below = sheet.lines[:position], sheet.lines[position], sheet.lines[position + 1 :]
        lines = [replace(line, cells=line.cells + [""] * (len(header.cells) - len(line.cells))) for line in below]
        dates = [line.cells[1] for line in above if line.cells[1:] and column_name(line.cells[0]) == "file_date"]
        if dates and "file_date" not in named:
            header = replace(header, cells=["file_date", *header.cells])
            lines = [
                header if line.cells == header.cells[1:] else replace(line, cells=[dates[0], *line.cells])
                for line in lines
            ]
        return replace(sheet, lines=[*above, header, *lines])

    def claims(self, row: Row) -> dict[Hashable, dict[str, Any]]:
        """Two reports of different dates may differ."""
        return {(row.values.get("npa_id"), row.values.get("file_date")): row.values}

    def load(self, row: Row) -> Result:
        fields, dated = self.fields(row), row.values.get("file_date")
        code, record = fields["code"], self.find(fields)
        # Half of the report is codes that nobody has, which need no record.
        if not fields["place"] and not record:
            return Result(Outcome.UNCHANGED, code)
        if record and record.place and record.place != fields["place"]:
            known = record.reported or area_codes.SHIPPED_AS_OF
            if dated < known if dated else not fields["place"]:
                why = f"This report, of {dated}, is older than what is on file" if dated else "This report has no date"
                text = f"{why}, so the code keeps its place, {record.place}."
                return Result(Outcome.UNCHANGED, code, note=Note(text, warning=True))
        result = super().load(row)
        if dated and not (record and record.place and dated < (record.reported or area_codes.SHIPPED_AS_OF)):
            # A later report that agrees is no revision of the record.
            AreaCode._base_manager.filter(code=code).update(reported=dated)
        return result

    def fields(self, row: Row) -> dict[str, Any]:
        if not {"location", "country"} <= row.values.keys():
            raise Refusal("The report needs its columns LOCATION and COUNTRY.")
        location, country = row.values["location"], row.values["country"]
        place = _LOCATIONS.get(location, location)
        if country not in ("US", None):
            if place in STATES:
                raise Refusal(f"{place} is a US state, but the country is {cells.quoted(country)}.")
            place = ABROAD if location else ""
        elif place not in STATES:
            place = ""
        return {"code": row.values["npa_id"].removesuffix(".0"), "place": place}

    def written(self, record: AreaCode) -> dict[str, Any]:
        country = "ABROAD" if record.place == ABROAD else "US" if record.place else None
        location = record.place.upper() or None
        return {"npa_id": record.code, "location": location, "country": country, "file_date": record.reported}


def _whole_as_text(cell: str) -> str:
    """A spreadsheet may write 9 as 9.0."""
    return cell[:-2] if cell[:-2].isdigit() and cell[-2:] in (".0", ",0") else cell


def _prefixes(cell: str) -> str:
    return ", ".join(prefixes.listed(_whole_as_text(cell)))


class _StripsPrefixes(Table):
    @cached_property
    def _lost(self) -> LostDigits:
        return LostDigits()

    def save(self, record: Any, reason: str) -> Note | None:
        record.store(self.actor, reason)
        text = self._lost.warning(record)
        return Note(text, warning=True) if text else None


class Trunks(_StripsPrefixes):
    name = "trunks"
    description = "Trunk maps: what a switch leaves out of the records that match."
    model = TrunkMap
    columns = [
        *(Column(key, trunk_key, key=True, optional=True) for key in TRUNK_KEYS),
        Column("start", cells.day, key=True, optional=True),
        Column("end_office", cells.upper, "end_office__clli", optional=True),
        Column("direction", cells.one_of(Direction, o=Direction.ORIGINATING, t=Direction.TERMINATING), optional=True),
        Column("cic", cells.code, optional=True),
        Column("carrier_ocn", cells.code, optional=True),
        Column("route", cells.one_of(Route), optional=True),
        Column("service", cells.one_of(Service), optional=True),
        Column("ip", cells.yes_no, optional=True),
        Column("billable", cells.yes_no, optional=True),
        Column("strip_prefixes", _prefixes, optional=True),
    ]


class Layouts(_StripsPrefixes):
    name = "layouts"
    description = "Layouts of call files, with all that the layout form sets."
    model = Layout
    columns = [
        Column("layout", cells.lower, "name", key=True),
        Column("shape", cells.one_of(Layout.Shape.values), optional=True),
        Column("separator", cells.OneOf(list(_SEPARATORS), _SEPARATORS), optional=True),
        *(Column(name, cells.yes_no, optional=True) for name in ("backslash_escapes", "ragged", "recognised", "utc")),
        Column("record_element", optional=True),
        Column("time_format", optional=True),
        Column("unit", cells.one_of(TimeUnit), optional=True),
        Column("decimal_comma", cells.yes_no, optional=True),
        *(
            Column(name, _whole_as_text, optional=True)
            for name in ("originating", "terminating", "call_types", "not_answered")
        ),
        Column("strip_prefixes", _prefixes, optional=True),
        *(Column(f"place_{name}", _whole_as_text, optional=True, help=f"{text}.") for name, text in FIELDS.items()),
    ]

    def fields(self, row: Row) -> dict[str, Any]:
        fields = super().fields(row)
        places = {name: row.values[f"place_{name}"] for name in FIELDS if f"place_{name}" in row.values}
        return fields | {"places": places}

    def assign(self, record: Layout, fields: dict[str, Any]) -> None:
        places = {name: place for name, place in (record.places | fields["places"]).items() if place}
        super().assign(record, fields | {"places": places})

    def written(self, record: Layout) -> dict[str, Any]:
        separator = next((word for word, mark in _SEPARATORS.items() if mark == record.separator), None)
        places = {f"place_{name}": str(place) for name, place in record.places.items() if place}
        return super().written(record) | {"separator": separator} | places


TABLES = [NpaReport, Trunks, Layouts]
