"""A tariff's rates as the engine takes them, with those that it adopts."""

from collections import defaultdict
from datetime import date

from common.vocabulary import Jurisdiction
from factors.carriers.models import Account
from factors.tariffs.models import Tariff
from rating.engine.inputs import RateRow
from rating.engine.prices import in_force
from rating.rates.models import Rate


def rate_row(rate: Rate, inherited: int = 0, tariff: str = "") -> RateRow:
    return RateRow(
        ref=rate.ref,
        jurisdiction=rate.jurisdiction,
        element=rate.element,
        unit=rate.unit,
        effective=rate.effective,
        rate=rate.rate,
        through=rate.through,
        additional_rate=rate.additional_rate,
        meet_point=bool(rate.meet_point),
        direction=rate.direction,
        traffic=rate.traffic,
        route=rate.route,
        affiliated=rate.affiliated,
        area=rate.area,
        service=rate.service,
        contract=rate.account_id is not None,
        citation=rate.citation,
        resumes=rate.through is not None and not rate.withdraws,
        inherited=inherited,
        tariff=tariff,
    )


def rates_in_effect(tariff: Tariff, federal: Tariff | None = None) -> list[tuple[Rate, RateRow]]:
    """Of every date, for a company under these tariffs. A federal tariff supplies its interstate rates."""
    state_chain, federal_chain = tariff.chain, federal.chain if federal else []
    tariffs = {each.pk: each for each in state_chain + federal_chain}
    found = []
    for rate in Rate.objects.filter(tariff__in=tariffs).select_related("account").order_by("id"):
        source = rate.tariff = tariffs[rate.tariff_id]
        chain = federal_chain if federal and rate.jurisdiction == Jurisdiction.INTERSTATE else state_chain
        # A contract is the account's own, under whichever of the company's tariffs it was entered.
        if rate.account_id and source not in chain:
            chain = state_chain + federal_chain
        if source in chain:
            found.append((rate, rate_row(rate, chain.index(source), "" if source == tariff else source.code)))
    return found


def rate_rows(tariff: Tariff, federal: Tariff | None = None) -> dict[int | None, list[RateRow]]:
    """By the key of the account whose contract they are, and under None for the tariffs' own."""
    rows: dict[int | None, list[RateRow]] = defaultdict(list)
    for rate, row in rates_in_effect(tariff, federal):
        rows[rate.account_id].append(row)
    return rows


def winning_rate(account: Account, jurisdiction: str, element: str, unit: str, day: date) -> Rate | None:
    """The account's monthly or one-time rate for an element on that day: its contract's, or else its tariff's."""
    company = account.company.on(day)
    rates = {
        row: rate
        for rate, row in rates_in_effect(company.tariff, company.federal_tariff)
        if (row.jurisdiction, row.element, row.unit) == (jurisdiction, element, unit)
        and rate.account_id in (None, account.pk)
    }
    ranked = in_force(rates, day)
    return rates[ranked[-1]] if ranked else None
