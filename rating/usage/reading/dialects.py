"""What the built-in layouts need beyond the place of each field."""

import polars as pl

from rating.usage.formats import Format

_EMI_PACK_RECORDS = ("202401", "202402")
_NO_CODE = ("0000", "    ", "")


def adapted(fields: pl.DataFrame, format: Format) -> pl.DataFrame:
    """May add `skip` for a record that is not a call, and may fill `misshapen`."""
    if format.fixed:
        fields = fields.with_columns(pl.lit(value).alias(name) for name, value in format.fixed.items())
    if format.dialect == "emi":
        fields = _emi(fields)
    elif format.dialect == "asterisk":
        fields = _asterisk(fields)
    if format.call_types:
        kind = pl.col("record_type").str.strip_chars().str.to_lowercase()
        other = ~kind.is_in([word.lower() for word in format.call_types])
        fields = fields.with_columns(skip=other | pl.col("skip") if "skip" in fields.columns else other)
    return fields


def _asterisk(fields: pl.DataFrame) -> pl.DataFrame:
    """With an id switched off, its column holds something else or is absent. The channel is as good an id."""

    def unique_ids(name: str) -> pl.Series:
        if name not in fields.columns:
            return fields["channel"].clear(fields.height)
        is_id = fields[name].str.contains(r"[0-9]{10}(?:[.,][0-9]+)?\s*$")
        return fields[name] if is_id.all() else fields[name].set(~is_id, None)

    own = unique_ids("call_id")
    return fields.with_columns(
        call_id=own.fill_null(fields["channel"]) if own.has_nulls() else own, linked_id=unique_ids("linked_id")
    )


def _emi(fields: pl.DataFrame) -> pl.DataFrame:
    record, terminating = fields["record_type"], pl.col("direction") == "2"
    talked = pl.col("answered").cast(pl.UInt32, strict=False) > 0
    changes = {
        "ip": pl.when(pl.col("ip") == "9").then(pl.lit("y")),
        # A terminating call is timed from its answer, so its billable time tells.
        "answered": pl.when(talked).then(pl.lit("y")).when(~talked & ~terminating).then(pl.lit("n")),
    }
    if (no_cic := fields["cic"].is_in(_NO_CODE)).any():
        # The other carrier is at the far end of the call.
        far = pl.when(terminating).then(pl.col("ocns").str.head(4)).otherwise(pl.col("ocns").str.slice(15))
        changes |= {"cic": pl.when(~no_cic).then("cic"), "carrier_ocn": pl.when(no_cic, ~far.is_in(_NO_CODE)).then(far)}
    if (foreign := ~record.str.starts_with("11")).any():
        misshapen = pl.col("misshapen") if "misshapen" in fields.columns else pl.lit(None, pl.String)
        reason = pl.when(foreign).then(pl.lit("This is not an access record of Category 11."))
        changes |= {"skip": pl.col("record_type").is_in(_EMI_PACK_RECORDS), "misshapen": pl.coalesce(misshapen, reason)}
    return fields.with_columns(**changes)
