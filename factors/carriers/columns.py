"""Columns that the tables of many apps share."""

from typing import Any

from django.core.exceptions import ValidationError

from common.tables import cells
from common.tables.table import Row, Unknown
from common.vocabulary import Direction
from factors.carriers.models import CarrierCode

direction = cells.one_of(Direction, o=Direction.ORIGINATING, t=Direction.TERMINATING)
CODE_COLUMNS = {"cic": CarrierCode.Kind.CIC, "carrier_ocn": CarrierCode.Kind.OCN}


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
