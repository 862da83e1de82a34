"""A carrier's interstate share of calls of known jurisdiction, beside its filed PIU (deltacom-tx 2.19.3 B)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from audits.studies.what_if import supposed
from common.money import ZERO
from common.periods import periods
from common.vocabulary import Factor, Placement, Traffic
from factors.carriers.models import Account, Company
from factors.filings import in_force
from rating.bills.run.planning import Planner
from rating.bills.run.rulebook import first_period
from rating.bills.run.what_if import reprice
from rating.engine.inputs import Inputs, Usage
from rating.engine.placed import PLACED_SERVICES, measured_piu

# Below this many calls that tell, a few long ones can move the share by tens of points.
FEW_CALLS = 100


@dataclass(frozen=True)
class Finding:
    """One direction of one account. Shares are percentages, and the interstate one is of minutes."""

    account: Account
    direction: str
    calls: int
    placed_calls: int
    interstate: Decimal | None
    no_number: Decimal
    piu_minutes: Decimal
    piu: Decimal
    # What the bills would gain at the study's PIU. Negative where the customer pays too much.
    at_stake: Decimal | None
    note: str

    @property
    def study_piu(self) -> int | None:
        return None if self.interstate is None else _whole(self.interstate)


def _whole(percent: Decimal) -> int:
    return int(percent.to_integral_value(ROUND_HALF_UP))


def _piu(inputs: Inputs, row: Usage) -> Decimal:
    found = in_force.for_calls(
        inputs.account.spans, Factor.PIU, row.first_day, row.carriers, row.direction, row.traffic
    )
    dated = inputs.company.terms_on(row.first_day)
    piu = found or measured_piu(inputs, dated, row.direction)
    return piu.percent if piu else Decimal(dated.terms.default_piu)


def study(company: Company, first: date, last: date) -> Iterator[Finding]:
    planner = Planner(company)
    for account in planner.accounts:
        months = [month for month in periods(first, last) if account.pk in planner.calls.by_account(month)]
        rows: dict[str, list[tuple[Usage, Decimal]]] = defaultdict(list)
        for month in months:
            inputs = planner.with_usage(account, planner.rulebook.inputs(account, month))
            for row in inputs.usage:
                if row.service in PLACED_SERVICES:
                    rows[row.direction].append((row, _piu(inputs, row)))
        ours = [month for month in months if month >= first_period(account)]
        for direction in sorted(rows):
            yield _finding(planner, account, direction, rows[direction], ours)


def _finding(
    planner: Planner, account: Account, direction: str, rows: Sequence[tuple[Usage, Decimal]], months: Sequence[date]
) -> Finding:
    calls = sum(row.records for row, _ in rows)
    placed = [row for row, _ in rows if row.placement != Placement.UNKNOWN]
    placed_calls, placed_millis = sum(row.records for row in placed), sum(row.millis for row in placed)
    interstate_millis = sum(row.millis for row in placed if row.placement == Placement.INTERSTATE)
    interstate = Decimal(100 * interstate_millis) / placed_millis if placed_millis else None
    # A toll-free number is a good number that has no state.
    blind = sum(row.records for row, _ in rows if row.placement == Placement.UNKNOWN and row.traffic == Traffic.OTHER)
    company = planner.company.timeline()
    split = [
        (row, piu) for row, piu in rows if row.placement == Placement.UNKNOWN or company.on(row.first_day).piu_only
    ]
    weights = [(row.millis or 1, piu) for row, piu in split or rows]
    piu = sum((weight * piu for weight, piu in weights), ZERO) / sum(weight for weight, _ in weights)
    if interstate is None:
        at_stake, note = None, "No call's numbers show its jurisdiction."
    else:
        at_stake, note = _at_stake(planner, account, direction, _whole(interstate), months) if split else (ZERO, "")
        note = f"{note} {'Few calls tell, so the share is uncertain.' if placed_calls < FEW_CALLS else ''}".strip()
    minutes = Decimal(sum(row.millis for row, _ in split)) / 60_000
    no_number = Decimal(100 * blind) / calls
    return Finding(account, direction, calls, placed_calls, interstate, no_number, minutes, piu, at_stake, note)


def _at_stake(
    planner: Planner, account: Account, direction: str, piu: int, months: Sequence[date]
) -> tuple[Decimal | None, str]:
    span, total, note = supposed(account, Factor.PIU, Decimal(piu), direction), ZERO, ""
    for month in months:
        now, then = reprice(planner, account, month), reprice(planner, account, month, [span])
        if sum(row.millis for row, _ in now.held_usage) != sum(row.millis for row, _ in then.held_usage):
            return None, "Some calls can be priced at only one of the two PIUs, as a rate is missing."
        if any(row.direction == direction for row, _ in now.held_usage):
            note = "Held calls are not priced."
        total += then.total - now.total
    return total, note


def ranked(findings: Sequence[Finding]) -> Iterator[tuple[int, Finding]]:
    """By each account's dollars at stake, whichever side they favour."""
    by_account: dict[int, list[Finding]] = defaultdict(list)
    for finding in findings:
        by_account[finding.account.pk].append(finding)
    groups = sorted(by_account.values(), key=lambda group: -sum(abs(each.at_stake or ZERO) for each in group))
    return ((rank, finding) for rank, group in enumerate(groups, 1) for finding in group)
