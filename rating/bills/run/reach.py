"""Which issued months an edit reaches, and what it does to each.

A month is planned under the records as they were and as the edit leaves them. The difference is the edit's own effect,
whatever corrections were pending. Only months whose inputs differ are rated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import polars as pl
from django.db.models import Max, Min

from common.changes.dated import Dated
from common.effects.gauge import Progress, TooLarge
from common.effects.results import Effect, MonthEffect
from common.effects.revisions import Operation, Step
from common.models import Change, Record, key_of, model_of
from common.money import ZERO
from common.periods import add_months, next_period, periods
from factors.carriers.models import Account, ClosedPeriod, Company
from rating.bills.models import Invoice, PeriodFingerprint, Waiver
from rating.bills.run.planning import Planner, Posting, count, count_layers, total
from rating.bills.run.rulebook import first_period
from rating.usage.store.basis import Basis

# A page rates this many months of accounts, or counts this many stored calls again. A job does more.
QUICK_MONTHS, QUICK_CALLS = 100, 250_000


class Month(NamedTuple):
    account: int
    period: date
    # The account's last billed period. The month after it counts for its facilities, billed in advance.
    through: date


class Pending(NamedTuple):
    """What the next bill would do about one month."""

    postings: Sequence[Posting] = ()
    held: int = 0
    standing: int = 0
    held_charges: int = 0
    barred: Decimal = ZERO


def _pending(planner: Planner, month: Month, stored: PeriodFingerprint | None) -> Pending:
    account = planner.by_key.get(month.account)
    if account is None or month.period < first_period(account):
        return Pending()
    stored = stored or PeriodFingerprint(account=account, period=month.period)
    in_advance = month.period > month.through
    plan = planner.plan_period(account, stored, next_period(month.through), with_calls=not in_advance)
    postings = list(compress(plan.postings, plan.corrections())) if in_advance else plan.postings
    held, standing = count(row for row, _ in plan.result.held_usage), count_layers(plan.inputs.standing)
    # Calls that stand as billed are among those that cannot be rated.
    unbilled = max(held.records - standing.records, 0)
    return Pending(postings, unbilled, standing.records, len(plan.result.held_items), plan.barred)


def _same_calls(one: pl.DataFrame | None, other: pl.DataFrame | None) -> bool:
    if one is None or other is None or one.height != other.height:
        return one is other
    rows = [frame.with_columns(pl.col(pl.Categorical).cast(pl.String)).hash_rows().sort() for frame in (one, other)]
    return rows[0].equals(rows[1])


def _unplaced(planner: Planner, period: date) -> int:
    return count(row for row, _ in planner.calls.unplaced(period) + planner.calls.strays(period)).records


@dataclass
class CompanyReach:
    before: Planner
    after: Planner
    # The company's last billed period, and the last one to look at.
    last_billed: date
    last: date
    months: list[Month] = field(default_factory=list)
    # The periods whose calls might lead to other accounts, or to none.
    moved: list[date] = field(default_factory=list)

    def find(self, accounts: set[int] | None, quick: bool) -> None:
        """`accounts` are the only ones that the edit can concern. None for all."""
        known = self.before.by_key | self.after.by_key
        concerned = [key for key in known if accounts is None or key in accounts]
        if not concerned:
            return
        marks = [planner.calls for planner in (self.before, self.after)]
        with_calls = sorted(period for period in {*marks[0].versions, *marks[1].versions} if period <= self.last)
        self.moved = [p for p in with_calls if marks[0].fingerprint(p) != marks[1].fingerprint(p)]
        for month in self._billed_months(concerned):
            if self._differs(month):
                self.months.append(month)
            if quick and len(self.months) > QUICK_MONTHS:
                raise TooLarge
        # The edit will have been rolled back by the time that these are rated.
        for period in {*self.moved, *(month.period for month in self.months if month.period <= month.through)}:
            self.after.calls.files(period)
            _unplaced(self.after, period)
        for month in self.months:
            if (month.account, month.period) in self._waived:
                stored = PeriodFingerprint.objects.filter(account=month.account, period=month.period).first()
                _pending(self.after, month, stored)

    def _billed_months(self, accounts: Sequence[int]) -> Iterator[Month]:
        # An account whose bill is still a draft has not been billed for that month, though the others have.
        drafts = Invoice.objects.filter(company=self.after.company, status=Invoice.Status.DRAFT)
        drafted = dict(drafts.order_by().values_list("account").annotate(Min("period")))
        for key in accounts:
            through = self.last
            if self.last == self.last_billed and key in drafted:
                through = min(through, add_months(drafted[key], -1))
            first = min(first_period(p.by_key[key]) for p in (self.before, self.after) if key in p.by_key)
            yield from (Month(key, period, through) for period in periods(first, next_period(through)))

    def _differs(self, month: Month) -> bool:
        key, period, with_calls = month.account, month.period, month.period <= month.through
        sides = []
        for planner in (self.before, self.after):
            account = planner.by_key.get(key)
            own = account is not None and period >= first_period(account)
            sides.append(planner.rules(account, period, with_calls) if account and own else None)
        old, new = sides
        same_rules = (
            old is not None
            and new is not None
            and old.account == new.account
            and self.before.rulebook.company_fingerprint(period) == self.after.rulebook.company_fingerprint(period)
        )
        if not same_rules and any(s and (s.account.circuits or s.account.orders or s.account.sums) for s in sides):
            return True
        if not with_calls or (same_rules and period not in self.moved):
            return False
        # Only the totals as the edit leaves them can be read now.
        if self.before.calls.versions.get(period) != self.after.calls.versions.get(period):
            return True
        calls = [planner.calls.by_account(period).get(key) for planner in (self.before, self.after)]
        if (key, period) in self._standing:
            return True
        return not _same_calls(*calls) if same_rules else any(frame is not None for frame in calls)

    @cached_property
    def _standing(self) -> set[tuple[int, date]]:
        """The months with calls that stand as billed, which another account may now take."""
        stored = PeriodFingerprint.objects.filter(account__company=self.after.company, standing_records__gt=0)
        return set(stored.values_list("account", "period"))

    @cached_property
    def _waived(self) -> set[tuple[int, date]]:
        """Valuing a waiver reads the totals of single files."""
        return set(Waiver.objects.filter(account__company=self.after.company).values_list("account", "period"))

    def effects(self, step: Iterator[None]) -> Iterator[MonthEffect]:
        company, stored = self.after.company, {}
        accounts = self.before.by_key | self.after.by_key
        for month in sorted(self.months, key=lambda month: (accounts[month.account].ban, month.period)):
            next(step)
            account = accounts[month.account]
            if month.account not in stored:
                stored = {month.account: self.before.period_fingerprints(account)}
            old, new = (_pending(p, month, stored[month.account].get(month.period)) for p in (self.before, self.after))
            yield MonthEffect(
                company.pk,
                company.name,
                account.ban,
                account.acna.customer.name,
                month.period,
                amount=total(new.postings) - total(old.postings),
                held=new.held - old.held,
                standing=new.standing - old.standing,
                held_charges=new.held_charges - old.held_charges,
                barred=new.barred - old.barred,
                relined=set(new.postings) != set(old.postings),
                issued=month.period <= self.last_billed or month.period > month.through == self.last_billed,
            )
        for period in self.moved:
            more = _unplaced(self.after, period) - _unplaced(self.before, period)
            yield MonthEffect(company.pk, company.name, "", "", period, held=more, issued=period <= self.last_billed)


@dataclass(frozen=True)
class Reach:
    companies: list[CompanyReach]

    def effect(self, progress: Progress | None = None) -> Effect:
        def steps(of: int) -> Iterator[None]:
            for done in range(of):
                yield progress(done, of) if progress and done % 20 == 0 else None

        step = steps(sum(len(company.months) for company in self.companies))
        return Effect(tuple(month for company in self.companies for month in company.effects(step) if month))


def _account_of(record: Record) -> int | None:
    """The one account that a record concerns. None if it can concern others."""
    if isinstance(record, Change):
        return key_of(record.subject) if model_of(record.subject) is Account else None
    if isinstance(record, Dated) and "account" in record.DATED and record.changes():
        return None
    return record.pk if isinstance(record, Account) else getattr(record, "account_id", None)


def _accounts(steps: Sequence[Step]) -> set[int] | None:
    keys = set()
    for revision in steps:
        if isinstance(revision, Operation):
            return None
        for record in revision.versions:
            # A new account can take calls that stand as billed on another.
            if (key := _account_of(record)) is None or (isinstance(record, Account) and revision.before is None):
                return None
            keys.add(key)
    return keys


class Before:
    """Every billed company's records, read just before an edit."""

    def __init__(self, unbilled: bool) -> None:
        closed = ClosedPeriod.objects.order_by().values_list("account__company")
        self.last_billed, self.unbilled = dict(closed.annotate(Max("period"))), unbilled
        companies = Company.objects.all() if unbilled else Company.objects.filter(pk__in=self.last_billed)
        self.planners = [Planner(company) for company in companies]

    def reach(self, steps: Sequence[Step], quick: bool) -> Reach | None:
        if quick and sum(file.read for file in Basis.current().stale_files()) > QUICK_CALLS:
            raise TooLarge
        accounts, found = _accounts(steps), []
        remaining = Company.objects.in_bulk()
        for before in self.planners:
            last_billed = self.last_billed.get(before.company.pk, date.min)
            last = max([last_billed, *before.calls.versions]) if self.unbilled else last_billed
            if before.company.pk in remaining and last > date.min:
                company = CompanyReach(before, Planner(before.company), last_billed, last)
                company.find(accounts, quick)
                found += [company] if company.months or company.moved else []
        if quick and sum(len(company.months) for company in found) > QUICK_MONTHS:
            raise TooLarge
        return Reach(found) if found else None
