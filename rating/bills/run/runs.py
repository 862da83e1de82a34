"""A bill run: every account of a company for one period."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Max

from common.models import Actor
from common.money import ZERO, dollars
from common.periods import add_months, last_day, next_period
from common.refusals import Refusal
from factors.carriers.models import Account, ClosedPeriod, Company
from rating.approvals.gate import Act, is_required
from rating.bills.approval import awaiting_approval
from rating.bills.models import Held, Invoice
from rating.bills.queries import corrections
from rating.bills.run import held
from rating.bills.run.accounts import Handled, Instruction, bill_accounts, counted_off, quiet, under_lock
from rating.bills.run.accounts import Progress as Progress
from rating.bills.run.accounts import is_closed as is_closed
from rating.bills.run.drafting import Bill
from rating.bills.run.partner import Partner
from rating.bills.run.planning import Planner
from rating.bills.run.rulebook import first_period
from rating.bills.warnings import gathered, silent_days
from rating.engine import limits
from rating.usage import quality
from rating.usage import totals as store


@dataclass(slots=True)
class Outcome:
    company: Company
    period: date
    invoices: list[Invoice] = field(default_factory=list)
    already_issued: int = 0
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    # Why the drafts wait for a second person, if they do.
    awaiting: str = ""

    @classmethod
    def of(cls, company: Company, period: date, handled: Sequence[Handled]) -> "Outcome":
        return cls(
            company,
            period,
            invoices=[each.invoice for each in handled if each.invoice],
            already_issued=sum(each.already_issued for each in handled),
            warnings=gathered({each.ban: each.warnings for each in handled}),
            failures=[each.failure for each in handled if each.failure],
        )

    @property
    def total(self) -> Decimal:
        return sum((invoice.current_charges for invoice in self.invoices), ZERO)

    def __str__(self) -> str:
        verb = "issued" if any(invoice.issued for invoice in self.invoices) else "drafted"
        done = "waiting for approval" if self.awaiting else "no new bills"
        if self.invoices:
            done = f"{len(self.invoices)} {verb}, {dollars(self.total)} in current charges"
        late = sum((invoice.late_charge for invoice in self.invoices), ZERO)
        done += f" and {dollars(late)} in late charges" if late else ""
        left = f"; {self.already_issued} already billed" if self.already_issued else ""
        failed = f"; {len(self.failures)} failed" if self.failures else ""
        return f"{self.company} {self.period:%Y-%m}: {done}{left}{failed}."


def _not_over(period: date) -> Refusal:
    return Refusal(f"{period:%Y-%m} is not over, so its bills can only be drafted. A later bill date overrides this.")


def check_issue(period: date, today: date, bill_date: date | None) -> None:
    """Issuing is final, so a mistyped period or bill date must not get through."""
    if today <= last_day(period) and (bill_date is None or bill_date < period):
        raise _not_over(period)
    if bill_date and bill_date < period:
        raise Refusal(f"The bill date {bill_date} is before {period:%Y-%m}, the period billed. Check its year.")
    if bill_date and bill_date > add_months(max(today, last_day(period)), 12):
        raise Refusal(f"The bill date {bill_date} is over a year ahead. Check its year.")


def check_issue_of_drafts(period: date, today: date, bill_date: date) -> None:
    """A page always sends a bill date, so only one after the period shows that issuing early is meant."""
    check_issue(period, today, bill_date)
    if bill_date <= last_day(period):
        raise _not_over(period)


def _company_warnings(company: Company, period: date, today: date) -> list[str]:
    """What belongs to no one account."""
    unplaced = Held.objects.filter(account=None, period__lte=period)
    rows = unplaced.filter(company=company) | unplaced.filter(company=None)
    return [*map(str, rows), *silent_days(company, period, today), *quality.warnings(company, period)]


def _date_warnings(outcome: Outcome, today: date, bill_date: date) -> Iterator[str]:
    if not outcome.invoices:
        return
    if bill_date < next_period(outcome.period):
        yield f"The bill date is before the end of {outcome.period:%Y-%m}."
    if bill_date > add_months(today, 1):
        yield f"The bill date is over a month ahead, and late charges are calculated up to it: {bill_date}."
    earlier = ClosedPeriod.objects.filter(account__company=outcome.company, period__lt=outcome.period)
    if bill_date < (latest := earlier.aggregate(last=Max("bill_date"))["last"] or date.min):
        yield f"The bill date is before that of an earlier period's invoice, {latest}."


def _digests(drafts: Outcome) -> dict[int, str]:
    return {draft.account_id: draft.digest for draft in drafts.invoices}


@store.steady()
def bill_company(
    company: Company,
    period: date,
    *,
    today: date,
    actor: Actor,
    issue: bool = False,
    bill_date: date | None = None,
    only: Collection[int] | None = None,
    progress: Progress = quiet,
    partner: Partner | None = None,
) -> Outcome:
    """Draft or issue. A repeat replaces drafts and leaves issued bills alone. `only` names accounts by key."""
    if issue:
        check_issue(period, today, bill_date)
    if issue and is_required(Act.ISSUE, company):
        drafts = bill_company(
            company,
            period,
            today=today,
            actor=actor,
            bill_date=bill_date,
            only=only,
            progress=progress,
            partner=partner,
        )
        if seen := _digests(drafts):
            drafts.awaiting = awaiting_approval(company, period, seen, bill_date or today, actor)
            drafts.warnings += filter(None, [drafts.awaiting])
        return drafts
    planner = Planner(company)
    accounts = [a for a in planner.accounts if first_period(a) <= period and (only is None or a.pk in only)]
    handled = bill_accounts(planner, accounts, Instruction(period, bill_date or today, actor, issue), progress, partner)
    outcome = Outcome.of(company, period, handled)
    held.check_unplaced(planner, period)
    held.check_strays()
    outcome.warnings += _company_warnings(company, period, today)
    if only is None and not outcome.already_issued:
        minutes: limits.Minutes = Counter()
        for each in handled:
            minutes.update(each.interstate_millis)
        then = planner.company.on(last_day(period))
        competitive = then.regulation == Company.Regulation.COMPETITIVE
        outcome.warnings += limits.stimulation_warnings(minutes, competitive, then.revenue_sharing)
    outcome.warnings += _date_warnings(outcome, today, bill_date or today)
    return outcome


@store.steady()
def issue_drafts(
    company: Company,
    period: date,
    seen: dict[int, str],
    *,
    today: date,
    bill_date: date,
    actor: Actor,
    progress: Progress = quiet,
    totals: Mapping[int, Decimal] | None = None,
) -> Outcome:
    """Issue drafts that someone has reviewed. `seen` has each account's key and the digest of the draft shown.

    `totals` has the total due that was confirmed for each, which another bill date than the draft's can change.
    """
    check_issue_of_drafts(period, today, bill_date)
    if awaiting := awaiting_approval(company, period, seen, bill_date, actor):
        return Outcome(company, period, warnings=[awaiting], awaiting=awaiting)
    planner = Planner(company)

    def work(account: Account, handled: Handled) -> None:
        draft = Invoice.objects.filter(account=account, period=period).first()
        if draft is None or draft.digest != seen[account.pk]:
            raise Refusal("Its draft was redone after it was reviewed. Review the new one, then issue it.")
        bill = Bill(planner, account, period, draft.bill_date)
        if not bill.matches(draft):
            raise Refusal("Its inputs changed after the draft was made. Redo the draft, review it, then issue it.")
        invoice = bill.dated(bill_date).issue(actor)
        if totals and (due := invoice.total_due if invoice else ZERO) != totals[account.pk]:
            confirmed = dollars(totals[account.pk])
            raise Refusal(f"Its total due is now {dollars(due)}, and {confirmed} was confirmed. Issue it again.")
        handled.invoice, handled.warnings = invoice, bill.date_warnings

    accounts = counted_off([account for account in planner.accounts if account.pk in seen], progress)
    outcome = Outcome.of(company, period, [under_lock(account, period, work) for account in accounts])
    outcome.warnings += _date_warnings(outcome, today, bill_date)
    return outcome


def _set_up_corrections(drafts: Outcome) -> Iterator[str]:
    """A mistyped edit looks like any other, so a person has to see what it does before that is billed."""
    bills = Invoice.objects.filter(company=drafts.company, period=drafts.period, status=Invoice.Status.DRAFT)
    bans = dict(bills.values_list("pk", "ban"))
    for correction in corrections(bills):
        if edits := [cause.text for cause in correction.causes if cause.setup]:
            yield (
                f"{bans[correction.invoice_id]}: an edit to the set-up corrects {correction.period:%Y-%m} "
                f"by {dollars(correction.amount)}. {'; '.join(edits)}."
            )


def monthly_run(company: Company, period: date, *, today: date, progress: Progress = quiet) -> Outcome:
    """To drafts, or issued if the company has so chosen, nothing is warned of and no edit corrects a bill."""
    drafts = bill_company(company, period, today=today, actor=None, progress=progress)
    if not (company.auto_issue and drafts.invoices):
        return drafts
    drafts.warnings += _set_up_corrections(drafts)
    if drafts.warnings or drafts.failures:
        drafts.warnings.append("The bills were left as drafts for review.")
        return drafts
    return issue_drafts(company, period, _digests(drafts), today=today, bill_date=today, actor=None, progress=progress)
