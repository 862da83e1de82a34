"""The rates that a tariff has on a day, its own and those that it adopts."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from factors.tariffs.models import Tariff
from rating.engine.inputs import RateRow
from rating.engine.prices import by_series, covers, deciding, matches
from rating.rates.kinds import in_words
from rating.rates.models import Rate
from rating.rates.queries import rates_in_effect
from rating.rates.reach import calls_around


class Listed(NamedTuple):
    rate: Rate
    row: RateRow
    # Of an adopted rate, the calls for which an exception takes its place.
    excepted: str = ""


def listed_on(tariff: Tariff, day: date) -> list[Listed]:
    """With its own contracts. An adopted rate that exceptions have wholly replaced is left out."""
    rates = {row: rate for rate, row in rates_in_effect(tariff) if not (row.contract and row.inherited)}
    by_account: dict[int | None, list[RateRow]] = defaultdict(list)
    for row, rate in rates.items():
        by_account[rate.account_id].append(row)
    every_series = (series for rows in by_account.values() for series in by_series(rows))
    decided = list(filter(None, (deciding(series, day) for series in every_series)))
    found = []
    for row in (row for row in decided if covers(row, day)):
        nearer = [other for other in decided if _is_exception(other, row)] if row.inherited else []
        calls = calls_around(row, [row, *nearer]) if nearer else []
        own = [call for call in calls if matches(row, call)]
        lost = [call for call in own if any(matches(other, call) for other in nearer)]
        if not lost or lost != own:
            found.append(Listed(rates[row], row, in_words(lost, calls) if lost else ""))
    return sorted(found, key=lambda each: (each.row.jurisdiction, each.row.element, each.rate.qualifiers))


def _is_exception(row: RateRow, adopted: RateRow) -> bool:
    same_element = (row.jurisdiction, row.element) == (adopted.jurisdiction, adopted.element)
    return same_element and row.inherited < adopted.inherited and not row.contract
