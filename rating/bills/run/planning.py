"""A bill is what is owed under today's inputs, less what has been billed."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from django.db.models import Min, QuerySet

from common.money import ZERO
from common.periods import add_months, next_period, periods
from common.prepared import Slot, prepared
from factors.carriers.models import Account, Company
from rating.bills.models import Invoice, InvoiceLine, PeriodFingerprint, Rating
from rating.bills.run import past
from rating.bills.run.attribution import Attribution
from rating.bills.run.files import FileCalls
from rating.bills.run.moves import moves
from rating.bills.run.rulebook import Rulebook, fingerprint, first_period
from rating.engine import version, waivers
from rating.engine.back_billing import taken_back
from rating.engine.calls import cuts
from rating.engine.causes import Cause, causes
from rating.engine.inputs import Inputs, Usage, Waived
from rating.engine.placed import with_placed
from rating.engine.portions import cut_again
from rating.engine.rate import rate
from rating.engine.results import Key, Line, Result
from rating.engine.standing import rate_keeping_billed

# Without the rate, so that a reversal stays just ahead of the line that replaces it at another rate.
_line_order = attrgetter(*(f"key.{name}" for name in Key._fields if name != "rate"))


class Posting(NamedTuple):
    """A line for an invoice."""

    key: Key
    # A reversal has the opposite sign to its line, in both.
    quantity: Decimal
    amount: Decimal
    # The issued line that it is, or that it reverses. None for a new line.
    line_id: int | None = None


class Count(NamedTuple):
    """CDRs, and their access time in milliseconds."""

    records: int = 0
    millis: int = 0


def count(rows: Iterable[Usage]) -> Count:
    rows = list(rows)
    return Count(sum(row.records for row in rows), sum(row.millis for row in rows))


def count_layers(layers: Iterable[Inputs]) -> Count:
    return count(row for layer in layers for row in layer.usage)


@dataclass(slots=True)
class PeriodPlan:
    """One period of an account, rated under today's inputs."""

    # The period's stored fingerprints, and its rating as last billed.
    settlement: PeriodFingerprint
    # Of today's inputs.
    fingerprint: str
    # What was rated, and what that comes to.
    inputs: Inputs
    result: Result
    # The inputs that it was last billed under. None if it never was.
    billed: Inputs | None
    # False for a month billed in advance whose calls were left out.
    whole: bool
    # What is owed less what was billed, and why any of that is a correction.
    postings: list[Posting] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    # Whether it is before the bill's own period.
    earlier: bool = False
    # What the back-billing limit keeps off the bill.
    barred: Decimal = ZERO
    barred_calls: Count = Count()

    @property
    def period(self) -> date:
        return self.inputs.period

    def corrections(self) -> list[bool]:
        """For each posting. In the bill's own period, all the lines of an item that was billed in advance."""
        replaced = {(p.key.kind, p.key.item) for p in self.postings if p.line_id}
        return [self.earlier or (p.key.kind, p.key.item) in replaced for p in self.postings]


def billed_lines(account: Account, period: date) -> list[Posting]:
    """The issued lines of a period that have not been reversed."""
    lines = InvoiceLine.objects.filter(
        rating__account=account, rating__period=period, invoice__status=Invoice.Status.ISSUED
    ).values_list("id", "reverses_id", "quantity", "amount", *Key._fields)
    postings, reversed_ids = [], set()
    for line_id, reverses_id, quantity, amount, *key in lines:
        if reverses_id:
            reversed_ids.add(reverses_id)
        else:
            postings.append(Posting(Key._make(key), quantity, amount, line_id))
    return [posting for posting in postings if posting.line_id not in reversed_ids]


def difference(owed: Iterable[Line], billed: Iterable[Posting]) -> list[Posting]:
    """Each line that changed is reversed and posted again."""
    standing = {line.key: line for line in billed}
    new = []
    for line in owed:
        old = standing.get(line.key)
        if old and old.quantity == line.quantity and old.amount == line.amount:
            del standing[line.key]
        else:
            new.append(Posting(line.key, line.quantity, line.amount))
    reversals = [Posting(old.key, -old.quantity, ZERO - old.amount, old.line_id) for old in standing.values()]
    return sorted(reversals + new, key=_line_order) if reversals else new


def total(postings: Iterable[Posting]) -> Decimal:
    return sum((posting.amount for posting in postings), ZERO)


@prepared
def _settlements(account: Slot) -> QuerySet[PeriodFingerprint]:
    return PeriodFingerprint.objects.filter(account=account)


class Planner:
    """Plans the bills of one company. It writes nothing."""

    def __init__(self, company: Company) -> None:
        self.rulebook = Rulebook(company)
        self.calls = Attribution(self.rulebook)
        self.files = FileCalls(self.calls)
        self.company, self.accounts = self.rulebook.company, self.rulebook.accounts
        self.by_key = {account.pk: account for account in self.accounts}
        # The records that bills made from these plans have pinned.
        self.pinned: set[str] = set()

    def account(self, key: int) -> Account:
        return self.by_key[key]

    def period_fingerprints(self, account: Account) -> dict[date, PeriodFingerprint]:
        return {row.period: row for row in _settlements(account.pk)}

    def fingerprint(self, inputs: Inputs, with_calls: bool = True) -> str:
        """Blank when there is nothing to charge for."""
        rules, calls = inputs.account, self.calls.fingerprint(inputs.period) if with_calls else ""
        if not (calls or rules.circuits or rules.orders or rules.sums):
            return ""
        # A new engine re-rates every period.
        return fingerprint(self.rulebook.company_fingerprint(inputs.period), rules, calls, version.VERSION)

    def with_usage(self, account: Account, inputs: Inputs) -> Inputs:
        period = inputs.period
        usage = self.calls.usage(account, period, cuts(inputs))
        return with_placed(replace(inputs, usage=usage, files=self.calls.files(period)))

    def rated(
        self, account: Account, inputs: Inputs, settlement: PeriodFingerprint, with_calls: bool = True
    ) -> PeriodPlan:
        period, mark = inputs.period, self.fingerprint(inputs, with_calls)
        billed = settlement.rating.inputs() if settlement.rating else None
        unplaced = []
        if with_calls:
            inputs = self.with_usage(account, inputs)
            if billed and count_layers(billed.layers).records:
                unplaced = self.calls.lost(account, period)
        whole = with_calls or period not in self.calls.versions
        kept, result = rate_keeping_billed(inputs, billed, unplaced)
        if billed and kept.standing and (left := self.files.without_withdrawn(billed)) != billed:
            kept, result = rate_keeping_billed(inputs, left, unplaced)
        if kept.account.waivers:
            kept = self._with_waivers_valued(account, kept)
            result = replace(result, lines=rate(kept).lines)
        return PeriodPlan(settlement, mark, kept, result, billed, whole)

    def _with_waivers_valued(self, account: Account, inputs: Inputs) -> Inputs:
        """Each waiver with the credit that it comes to today, so that the inputs alone give the lines."""
        period = inputs.period
        made = self.rulebook.inputs(account, period).account.waivers
        increases = {waiver: found for waiver in made if (found := past.increase_of(waiver, account, period))}
        sides = [side for increase in increases.values() for side in (increase.before, increase.after)]
        today = self._cut_again(account, inputs, sides)
        worth = waivers.credits(today, list(increases.values()), partial(self.files.daily, period))
        valued = {w: Waived(w.ref, credit, waivers.NO_FLOOR) for w, credit in zip(increases, worth, strict=True)}
        return replace(inputs, account=replace(inputs.account, waivers=tuple(valued.get(w, w) for w in made)))

    def _cut_again(self, account: Account, inputs: Inputs, others: Iterable[Inputs] = ()) -> Inputs:
        """With its calls cut at its own dates and those of other rules, as far as they are still the same calls."""
        days = sorted({day for rules in (inputs, *others) for day in cuts(rules)})
        return replace(inputs, usage=cut_again(inputs.usage, self.calls.usage(account, inputs.period, days)))

    def rules(self, account: Account, period: date, with_calls: bool = True) -> Inputs:
        """Everything but the usage. A month billed in advance has only its facilities."""
        inputs = self.rulebook.inputs(account, period)
        return inputs if with_calls else replace(inputs, account=replace(inputs.account, orders=(), sums=()))

    def limit(self, bill_period: date) -> date:
        """The earliest period that a bill may back bill."""
        return add_months(bill_period, -self.rulebook.history.on(bill_period).back_billing_months)

    def plan(self, account: Account, bill_period: date, settlements: dict[date, PeriodFingerprint]) -> list[PeriodPlan]:
        """Every period of the account whose inputs have changed since it was billed, through the month in advance."""
        limit, plans = self.limit(bill_period), []
        for period in periods(first_period(account), next_period(bill_period)):
            with_calls = period <= bill_period
            stored = settlements.get(period) or PeriodFingerprint(account=account, period=period)
            unchanged = stored.settled == self.fingerprint(self.rules(account, period, with_calls), with_calls)
            # Calls that stand as billed at an office that is gone are in no fingerprint.
            orphaned = stored.standing_records and not stored.settled
            if unchanged and not orphaned and not (stored.past_limit and period >= limit):
                continue
            plan = self.plan_period(account, stored, bill_period, with_calls)
            if any(plan.corrections()):
                plan.causes = self._causes(account, plan)
            plans.append(plan)
        return plans

    def plan_period(
        self, account: Account, stored: PeriodFingerprint, bill_period: date, with_calls: bool = True
    ) -> PeriodPlan:
        """What the bill for `bill_period` would post for one month."""
        period = stored.period
        inputs = self.rules(account, period, with_calls)
        plan = self.rated(account, inputs, stored, with_calls)
        plan.whole &= with_calls or inputs == self.rulebook.inputs(account, period)
        billed = billed_lines(account, period) if stored.rating_id else []
        plan.postings = difference(plan.result.lines, billed)
        if period < self.limit(bill_period) and total(plan.postings) > 0:
            self._stop_at_limit(account, plan, billed)
        plan.earlier = period < bill_period
        return plan

    def _stop_at_limit(self, account: Account, plan: PeriodPlan, billed: list[Posting]) -> None:
        """Only two things go on: taking back a mistaken credit, and an audit's result (deltacom-tx 2.19.4 C)."""
        owed, calls = total(plan.postings), count_layers(plan.inputs.layers)
        allowed, level = self._credits_taken_back(account, plan, total(billed))
        if level >= plan.result.total:
            return
        audited = tuple(span for span in plan.inputs.account.spans if span.audited)
        if plan.billed and audited != tuple(span for span in allowed.account.spans if span.audited):
            spans = (*(span for span in allowed.account.spans if not span.audited), *audited)
            # The audit may begin or end in mid-month.
            allowed = self._cut_again(account, replace(allowed, account=replace(allowed.account, spans=spans)))
            allowed, _ = rate_keeping_billed(allowed, plan.billed)
            allowed = self._with_waivers_valued(account, allowed) if plan.inputs.account.waivers else allowed
        plan.inputs, plan.result = allowed, replace(plan.result, lines=rate(allowed).lines)
        plan.postings = difference(plan.result.lines, billed) if allowed is not plan.billed else []
        plan.barred = owed - total(plan.postings)
        kept = count_layers(allowed.layers)
        plan.barred_calls = Count(max(calls.records - kept.records, 0), max(calls.millis - kept.millis, 0))

    def _credits_taken_back(self, account: Account, plan: PeriodPlan, level: Decimal) -> tuple[Inputs, Decimal]:
        """What was billed, with each credit that has proved mistaken taken back, and the total that this comes to."""
        allowed = plan.billed or past.emptied(plan.inputs)
        for credit, ceiling in past.credits_given(account, plan.period, plan.inputs.account.waivers):
            if ceiling <= level:
                continue
            restored = self._cut_again(account, taken_back(allowed, credit, plan.inputs))
            kept = self._ratable(account, restored)
            if (amount := rate(kept).total) <= level:
                continue
            whole = amount > ceiling
            if amount < ceiling and credit.after.files == plan.inputs.files:
                # Before the credit, barred late calls may have been making up for a withdrawn file.
                on_file = self._cut_again(account, replace(restored, usage=plan.inputs.usage))
                whole = rate(self._ratable(account, on_file)).total >= ceiling
            allowed, level = (credit.before, ceiling) if whole else (kept, amount)
        return allowed, level

    def _ratable(self, account: Account, inputs: Inputs) -> Inputs:
        kept, _ = rate_keeping_billed(inputs, None)
        return self._with_waivers_valued(account, kept) if kept.account.waivers else kept

    def _causes(self, account: Account, plan: PeriodPlan) -> list[Cause]:
        changed = {posting.key for posting in compress(plan.postings, plan.corrections())}
        billed = plan.settlement.rating
        lines = (*plan.result.lines, *(billed.explained_lines() if billed else ()))
        used = Result(tuple(line for line in lines if line.key in changed)).refs()
        if not plan.earlier:
            # The calls of the bill's own period correct nothing.
            return causes(plan.billed, replace(plan.inputs, usage=(), files=()), used)
        today = self.files.as_causes(plan.billed, plan.inputs, _run_began(billed)) if plan.billed else plan.inputs
        return causes(plan.billed, today, used, moves(self.calls, account, plan.billed, plan.inputs))


def _run_began(rating: Rating | None) -> datetime | None:
    """The run that billed it read the calls once, as it began."""
    if not (rating and rating.invoice):
        return None
    run = Invoice.objects.filter(company=rating.invoice.company_id, period=rating.invoice.period)
    began: datetime | None = run.aggregate(first=Min("drafted_at"))["first"]
    return began
