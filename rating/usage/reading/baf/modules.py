"""The modules that follow a record's own fields. All the records take each step together."""

import polars as pl

from rating.usage.reading.baf import fields
from rating.usage.reading.baf.packed import Records

# With the code's own two bytes. A module does not state its length, so reading stops at one that is not here.
_SIZES = {21: 25, 22: 9, 25: 9, 27: 8, 29: 8, 30: 6, 40: 19, 42: 6, 49: 8, 68: 4, 70: 16, 71: 8, 102: 12, 103: 12}
_SIZES |= {104: 7, 119: 15, 164: 16, 204: 4, 306: 4, 307: 11, 611: 14, 719: 14, 720: 27}
_CARRIER, _LONG_CALL, _SEQUENCE, _PORTABILITY = 21, 22, 42, (719, 720)
_CALLING_PARTY, _CALLED_PARTY = 1, 2
_MOST_MODULES = 50


def located(records: Records, starts: pl.Series, lengths: pl.Series) -> dict[str, pl.Series]:
    """Where each wanted module begins in each record, for those that some record has.

    `starts` is where the modules begin, and is null for a record that has none.
    """
    walking = pl.DataFrame({"record": records.origin, "at": starts, "end": lengths}).with_row_index().drop_nulls("at")
    if walking.is_empty():
        return {}

    def here() -> Records:
        return Records(records.octets, walking["record"]).group(walking["at"])

    # Accounts of the toll-free structures differ by a byte in their length.
    walking = walking.with_columns(pl.col("at") + here().read(fields.MODULE_CODE).is_null())
    found: dict[str, pl.Series] = {}
    for _ in range(_MOST_MODULES):
        code = here().read(fields.MODULE_CODE)
        size = code.replace_strict(_SIZES, default=None, return_dtype=pl.Int64)
        walking = walking.with_columns(code=code, size=size).filter(pl.col("at") + pl.col("size") <= pl.col("end"))
        if walking.is_empty():
            break
        for name, wanted in _wanted(walking["code"], here().read(fields.PARTY)).items():
            if (rows := walking.filter(wanted)).height:
                found[name] = found.get(name, starts.clear(len(starts))).scatter(rows["index"], rows["at"])
        walking = walking.with_columns(pl.col("at") + pl.col("size"))
    return found


def _wanted(code: pl.Series, party: pl.Series) -> dict[str, pl.Series]:
    ported = code.is_in(_PORTABILITY)
    return {
        "carrier": code == _CARRIER,
        "long_call": code == _LONG_CALL,
        "sequence": code == _SEQUENCE,
        "jip": ported & (party == _CALLING_PARTY),
        "lrn": ported & (party == _CALLED_PARTY),
    }
