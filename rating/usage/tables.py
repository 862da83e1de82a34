from typing import Any

from common.refusals import Refusal
from common.tables import cells
from common.tables.table import Column, Outcome, Result, Row, Table
from common.vocabulary import Direction, Route, Service
from factors.carriers.models import STATES
from rating.usage.formats import TRUNK_KEYS
from rating.usage.models import ABROAD, AreaCode, TrunkMap, trunk_key

# NANPA's spellings that are not postal codes.
_LOCATIONS = {"CNMI": "MP", "USVI": "VI"}


class NpaReport(Table):
    name = "npa_report"
    description = "NANPA's area code report, as published. It loads over the area codes that are there."
    model = AreaCode
    names_unused_columns = False
    columns = [
        Column("npa_id", cells.text, "code", key=True),
        Column("location", cells.upper, optional=True, help="The state, for a code in the US."),
        Column("country", cells.upper, optional=True),
    ]

    def load(self, row: Row) -> Result:
        fields = self.fields(row)
        # Half of the report is codes that nobody has, which need no record.
        if not fields["place"] and not self.find(fields):
            return Result(Outcome.UNCHANGED, fields["code"])
        return super().load(row)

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
        return {"npa_id": record.code, "location": record.place.upper() or None, "country": country}


class Trunks(Table):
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
    ]


TABLES = [NpaReport, Trunks]
