"""Which issued months an edit reaches, and what it does to each.

A month is planned under the records as they were and as the edit leaves them. The difference is the edit's own effect,
whatever corrections were pending. Only months whose inputs differ are rated.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import count, groupby
from operator import attrgetter

import polars as pl
from django.db.models import Max, Min, Sum
from django.db.models.functions import Length

from common.effects.gauge import Progress, TooLarge
from common.effects.results import Effect, MonthEffect
from common.effects.revisions import Step
from common.periods import add_months, next_period, periods
from factors.carriers.models import ClosedPeriod, Company
from rating.bills.models import Invoice, PeriodFingerprint, Waiver
from rating.bills.run.concern import Concern, concern_of
from rating.bills.run.pending import Month, pending, without_account
from rating.bills.run.planning import Planner, total
from rating.bills.run.rulebook import first_period
from rating.engine.inputs import AccountRules
from rating.usage import totals as store
from rating.usage.models import Tally
from rating.usage.store.basis import Basis

# A page rates this many months of accounts, counts this many stored calls again, or reads this many bytes of their
# totals. A job does more.
QUICK_MONTHS, QUICK_CALLS, QUICK_BYTES = 100, 250_000, 2_000_000
PROGRESS_EVERY = 20


def _same_calls(one: pl.DataFrame | None, other: pl.DataFrame | None) -> bool:
    """Totals come in no particular order."""
    if one is None or other is None:
        return one is other
    rows = [frame.with_columns(pl.col(pl.Categorical).cast(pl.String)).hash_rows().sort() for frame in (one, other)]
    return rows[0].equals(rows[1])


def _rules(planner: Planner, month: Month) -> AccountRules | None:
    account = planner.by_key.get(month.account)
    if account is None or month.period < first_period(account):
        return None
    return planner.rules(account, month.period, not month.in_advance).account


class CompanyReach:
    """`last` is the last period to look at, which can be later than the last that the company has billed."""

    def __init__(self, before: Planner, after: Planner, last_billed: date, last: date) -> None:
        self.before, self.after, self.last_billed, self.last = before, after, last_billed, last
        self.company, self.accounts = after.company, before.by_key | after.by_key
        self.months: list[Month] = []
        # The periods in which more calls, or fewer, may have no account.
        self.unplaced: list[date] = []

    def find(self, concern: Concern, quick: bool) -> None:
        """Call it with the edit made. It also reads what rating will need once the edit has been rolled back."""
        first = min(map(first_period, (*self.before.accounts, *self.after.accounts)), default=self.last)
        first = min([first, *self.before.calls.versions, *self.after.calls.versions])
        changed = [p for p in periods(max(first, concern.first), next_period(self.last)) if self._touched(p, concern)]
        shared = [period for period in changed if self._moved(period) or self._repriced(period)]
        read = Tally.objects.filter(period__in=shared).aggregate(size=Sum(Length("totals")))["size"]
        if quick and (read or 0) > QUICK_BYTES:
            raise TooLarge
        for period in changed:
            self._find_in(period, concern)
            if quick and len(self.months) > QUICK_MONTHS:
                raise TooLarge

    def _touched(self, period: date, concern: Concern) -> bool:
        return concern.accounts != set() or self._moved(period) or self._repriced(period)

    def _moved(self, period: date) -> bool:
        """Whether its calls are other calls, or may lead to other accounts."""
        return period <= self.last and self.before.calls.fingerprint(period) != self.after.calls.fingerprint(period)

    def _repriced(self, period: date) -> bool:
        return self.before.rulebook.company_fingerprint(period) != self.after.rulebook.company_fingerprint(period)

    def _recounted(self, period: date) -> bool:
        """If so, the totals as they were cannot be read until the edit has been rolled back."""
        return self.before.calls.versions.get(period) != self.after.calls.versions.get(period)

    def _find_in(self, period: date, concern: Concern) -> None:
        moved, repriced, found = self._moved(period), self._repriced(period), []
        for key in self.accounts:
            own = concern.accounts is None or key in concern.accounts
            month = Month(key, period, self._through.get(key, self.last))
            if (own or moved or repriced) and period <= next_period(month.through):
                same_rules = not repriced and (not own or _rules(self.before, month) == _rules(self.after, month))
                if (not same_rules and self._has_charges(month)) or (moved and self._has_other_calls(month)):
                    found.append(month)
        self.months += found
        if period <= self.last and (found or moved):
            self.after.calls.files(period)
            now = without_account(self.after, period)
            if moved and (self._recounted(period) or now != without_account(self.before, period)):
                self.unplaced.append(period)
        for month in found:
            if (month.account, period) in self._rest_on_files:
                pending(
                    self.after, month, PeriodFingerprint.objects.filter(account=month.account, period=period).first()
                )

    def _has_charges(self, month: Month) -> bool:
        sides = (_rules(planner, month) for planner in (self.before, self.after))
        if any(rules and (rules.circuits or rules.orders or rules.sums) for rules in sides):
            return True
        calls = not month.in_advance and month.account in self.after.calls.by_account(month.period)
        return calls or (month.account, month.period) in self._standing

    def _has_other_calls(self, month: Month) -> bool:
        if month.in_advance:
            return False
        if self._recounted(month.period) or (month.account, month.period) in self._standing:
            return True
        return not _same_calls(
            *(p.calls.by_account(month.period).get(month.account) for p in (self.before, self.after))
        )

    @cached_property
    def _through(self) -> dict[int, date]:
        """An account whose bill is still a draft has not been billed for that month, though the others have."""
        if self.last > self.last_billed:
            return {}
        drafts = Invoice.objects.filter(company=self.company, status=Invoice.Status.DRAFT, period__lte=self.last)
        firsts = drafts.order_by().values_list("account").annotate(Min("period"))
        return {account: add_months(period, -1) for account, period in firsts}

    @cached_property
    def _standing(self) -> set[tuple[int, date]]:
        """The months with calls that stand as billed, which another account may now take."""
        stored = PeriodFingerprint.objects.filter(account__company=self.company, standing_records__gt=0)
        return set(stored.values_list("account", "period"))

    @cached_property
    def _rest_on_files(self) -> set[tuple[int, date]]:
        """The months whose rating reads the totals of single files."""
        return self._standing | set(
            Waiver.objects.filter(account__company=self.company).values_list("account", "period")
        )

    def effects(self, step: Callable[[], None]) -> Iterator[MonthEffect]:
        company = self.company
        ordered = sorted(self.months, key=lambda month: (self.accounts[month.account].ban, month.period))
        for key, months in groupby(ordered, attrgetter("account")):
            account = self.accounts[key]
            stored = self.before.period_fingerprints(account)
            for month in months:
                step()
                old, new = (pending(planner, month, stored.get(month.period)) for planner in (self.before, self.after))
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
                    issued=month.period <= self.last_billed or month.in_advance,
                )
        for period in self.unplaced:
            more = without_account(self.after, period) - without_account(self.before, period)
            yield MonthEffect(company.pk, company.name, "", "", period, held=more, issued=period <= self.last_billed)


@dataclass(frozen=True)
class Reach:
    companies: list[CompanyReach]

    def effect(self, progress: Progress | None = None) -> Effect:
        steps, months = count(), sum(len(company.months) for company in self.companies)

        def step() -> None:
            if (done := next(steps)) % PROGRESS_EVERY == 0 and progress:
                progress(done, months)

        with store.steady():
            return Effect(tuple(month for company in self.companies for month in company.effects(step) if month))


class Before:
    """Every billed company's records, read just before an edit."""

    def __init__(self, unbilled: bool) -> None:
        closed = ClosedPeriod.objects.order_by().values_list("account__company")
        self.last_billed, self.unbilled = dict(closed.annotate(Max("period"))), unbilled
        companies = Company.objects.all() if unbilled else Company.objects.filter(pk__in=self.last_billed)
        with store.steady():
            self.planners = [Planner(company) for company in companies]

    def reach(self, steps: Sequence[Step], quick: bool) -> Reach | None:
        if (concern := concern_of(steps)) is None:
            return None
        if quick and sum(file.read for file in Basis.current().stale_files()) > QUICK_CALLS:
            raise TooLarge
        remaining, found = Company.objects.in_bulk(), []
        with store.steady():
            for before in self.planners:
                last_billed = self.last_billed.get(before.company.pk, date.min)
                last = max([last_billed, *before.calls.versions]) if self.unbilled else last_billed
                if before.company.pk in remaining and last > date.min and concern.first <= next_period(last):
                    company = CompanyReach(before, Planner(before.company), last_billed, last)
                    company.find(concern.within(before.rulebook, company.after.rulebook), quick)
                    found += [company] if company.months or company.unplaced else []
        if quick and sum(len(company.months) for company in found) > QUICK_MONTHS:
            raise TooLarge
        return Reach(found) if found else None
