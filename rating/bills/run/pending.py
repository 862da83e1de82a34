"""What the next bill would do about one month of one account."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import compress
from typing import NamedTuple

from common.money import ZERO
from common.periods import next_period
from rating.bills.models import PeriodFingerprint
from rating.bills.run.planning import Planner, Posting, count, count_layers
from rating.bills.run.rulebook import first_period


class Month(NamedTuple):
    account: int
    period: date
    # The account's last billed period. The month after it counts for its facilities, billed in advance.
    through: date

    @property
    def in_advance(self) -> bool:
        return self.period > self.through


class Pending(NamedTuple):
    postings: Sequence[Posting] = ()
    # Calls that are held, and calls that stand as billed.
    held: int = 0
    standing: int = 0
    held_charges: int = 0
    barred: Decimal = ZERO


def pending(planner: Planner, month: Month, stored: PeriodFingerprint | None) -> Pending:
    account = planner.by_key.get(month.account)
    if account is None or month.period < first_period(account):
        return Pending()
    stored = stored or PeriodFingerprint(account=account, period=month.period)
    plan = planner.plan_period(account, stored, next_period(month.through), with_calls=not month.in_advance)
    postings = plan.postings
    if month.in_advance:
        # A facility that this month has not been billed for is an ordinary charge of the next bill.
        postings = list(compress(postings, plan.corrections()))
    held, standing = count(row for row, _ in plan.result.held_usage), count_layers(plan.inputs.standing)
    # Calls that stand as billed are among those that cannot be rated.
    unbilled = max(held.records - standing.records, 0)
    return Pending(postings, unbilled, standing.records, len(plan.result.held_items), plan.barred)


def without_account(planner: Planner, period: date) -> int:
    """How many calls are held because no account can be billed for them."""
    return count(row for row, _ in planner.calls.unplaced(period) + planner.calls.strays(period)).records
