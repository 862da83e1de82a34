"""Tidies the values that trunk maps match, where they differ too much from call to call to be shared as kinds."""

import polars as pl

from rating.usage.formats import CHANNELS, TRUNK_KEYS
from rating.usage.reading import kinds

# Asterisk ends a channel's name with a serial number.
_SERIAL = r"-[0-9a-f]+(?:;[12])?\s*$"
_USUAL_SERIAL = r"-[0-9a-f]{8}$"
_ASTERISKS_OWN = r"^\s*(?:(?:dahdi|zap|iax2|local)/|[a-z0-9]+/.*-[0-9a-f]{8}\s*$)"
_ROWS_SAMPLED, _MOST_SHARED = 2000, 200
_SERIAL_CHARACTERS = 10


def per_call(fields: pl.DataFrame) -> list[str]:
    keys = [key for key in TRUNK_KEYS if key in fields.columns]
    return [key for key in keys if key in CHANNELS or fields[key].head(_ROWS_SAMPLED).n_unique() > _MOST_SHARED]


def read(fields: pl.DataFrame, keys: list[str], asterisk: bool) -> dict[str, pl.Series]:
    """Each key's values. `reread` marks a name that ends like a serial number and has none, such as TG-101."""
    found: dict[str, pl.Series] = {}
    for key in keys:
        text = fields[key].str.to_lowercase()
        if key in CHANNELS:
            cut = _without_serial(text)
            if not asterisk and (kept := (cut != text) & ~text.str.contains(_ASTERISKS_OWN)).any():
                kept = kept.fill_null(False)
                cut, found["reread"] = text.zip_with(kept, cut), kept | found.get("reread", kept)
            # DAHDI puts the dialed number before the serial number.
            text = cut.str.replace(r"^(dahdi/[^/]*)/.*", "${1}") if cut.str.starts_with("dahdi/").any() else cut
        found[key] = text if _is_tidy(text) else text.to_frame(key).select(kinds.as_trunk_key(key)).to_series()
    return found


def _without_serial(text: pl.Series) -> pl.Series:
    usual = text.str.contains(_USUAL_SERIAL).fill_null(True)
    cut = text.str.head(-len("-0000002a"))
    if usual.all():
        return cut
    rows = (~usual).arg_true()
    return cut.scatter(rows, text.gather(rows).str.replace(_SERIAL, ""))


def leg_of(destination_channel: pl.Series) -> pl.Series:
    """Tells apart the phones that one call rang."""
    return destination_channel.str.tail(_SERIAL_CHARACTERS)


def _is_tidy(text: pl.Series) -> bool:
    return bool((text >= "a").all()) and not text.str.ends_with(" ").any()
