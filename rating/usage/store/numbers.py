"""Strips prefixes from stored numbers. The store keeps what was dialed, so a change corrects calls already there."""

import re

import polars as pl

from rating.usage.prefixes import listed
from rating.usage.reading.values import usable

PARTIES = ("calling", "called")
_WHOLE_NUMBER = r"(?:(?:\+?1)?(?<here>[2-9][0-9]{9})|(?:\+|011)(?<abroad>[2-9][0-9]{5,14}))$"
_LIKELY_PREFIX = r"^(.{1,20}?)(?:(?:\+?1)?[2-9][0-9]{2}[2-9][0-9]{6}|(?:\+|011)[2-9][0-9]{7,13})$"


def as_dialed(calls: pl.DataFrame, party: str) -> pl.Series:
    digits = calls[party].cast(pl.String)
    return calls[f"{party}_dialed"].fill_null(digits) if f"{party}_dialed" in calls.columns else digits


def stripped(calls: pl.DataFrame, prefixes: pl.Series) -> pl.DataFrame:
    """`prefixes` has each kind's list. One goes only from a number that is not whole with it, and is whole without."""
    for text in sorted(set(prefixes.filter(prefixes != ""))):
        applies = (prefixes == text).gather(calls["kind"])
        pattern = f"^(?:{'|'.join(map(re.escape, listed(text)))})+?{_WHOLE_NUMBER}"
        for party in PARTIES:
            rows = (applies & ~usable(calls[party])).arg_true()
            found = as_dialed(calls[rows], party).str.extract_groups(pattern).struct.unnest().cast(pl.Int64)
            numbers = found["here"].fill_null(-found["abroad"]).fill_null(calls[party].gather(rows))
            calls = calls.with_columns(calls[party].clone().scatter(rows, numbers))
    return calls


def likely_prefixes(calls: pl.DataFrame, party: str) -> pl.Series:
    """What stands before a whole number, where the party's number is not one. Otherwise null."""
    return as_dialed(calls, party).set(usable(calls[party]), None).str.extract(_LIKELY_PREFIX)
