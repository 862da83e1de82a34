"""Columns that the tables of many apps share."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError

from common.tables import cells
from common.tables.table import Row, Unknown
from common.vocabulary import Direction
from factors.carriers.models import CarrierCode

direction = cells.one_of(Direction, o=Direction.ORIGINATING, t=Direction.TERMINATING)
CODE_COLUMNS = {"cic": CarrierCode.Kind.CIC, "carrier_ocn": CarrierCode.Kind.OCN}

_ZONE_WORDS = {
    "America/New_York": "eastern et edt",
    "America/Chicago": "central ct cst cdt",
    "America/Denver": "mountain mt mdt",
    "America/Phoenix": "arizona",
    "America/Los_Angeles": "pacific pt pst pdt",
    "America/Anchorage": "alaska akst akdt",
    "Pacific/Honolulu": "hawaii",
    "America/Puerto_Rico": "atlantic ast",
    "Pacific/Guam": "guam chamorro",
    "Pacific/Pago_Pago": "samoa",
}


@cache
def time_zone(cell: str) -> str:
    """`America/Chicago` in any letter case, or `Central`, `Central Time` or `CST`.

    EST and MST name zones of their own, with no summer time, and keep that meaning.
    """
    wanted = cell.lower().replace(" ", "_")
    if named := next((name for name in available_timezones() if name.lower() == wanted), None):
        return named
    word = wanted.removesuffix("_time").removesuffix("_standard").removesuffix("_daylight")
    return next((zone for zone, words in _ZONE_WORDS.items() if word in words.split()), cell)


def carrier_code(row: Row) -> CarrierCode | None:
    """The record that the row's `cic` or `carrier_ocn` names."""
    given = [name for name in CODE_COLUMNS if row.values.get(name)]
    if len(given) > 1:
        raise ValidationError({"carrier_ocn": "Give a CIC or the carrier's OCN, not both."})
    for name in given:
        kind, code = CODE_COLUMNS[name], row.values[name]
        if found := CarrierCode.objects.filter(kind=kind, code=code).select_related("acna").first():
            return found
        raise ValidationError({name: Unknown(CarrierCode, code, f"carrier with the {kind.label}")})
    return None


def code_cells(code: CarrierCode | None) -> dict[str, Any]:
    return {name: code.code if code and code.kind == kind else None for name, kind in CODE_COLUMNS.items()}
