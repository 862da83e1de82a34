"""Changes to bills other than a run, which is in `runs`."""

from datetime import date

import polars as pl
from django.db import transaction

from common.models import Actor
from common.money import dollars
from common.refusals import Refusal, required_reason
from factors.carriers.locks import lock_account
from factors.carriers.models import Company
from rating.approvals.gate import Act, require_approval
from rating.bills import lines
from rating.bills.models import Held, Invoice, PeriodFingerprint, WaivedIncrease, Waiver
from rating.bills.run import held, past
from rating.bills.run.attribution import KIND, stray_holds, well_formed
from rating.bills.run.drafting import Bill
from rating.bills.run.planning import Planner, billed_lines, total
from rating.engine.inputs import Usage
from rating.engine.results import Reason
from rating.engine.standing import kind_of
from rating.engine.waivers import Increase, all_usage, brought_by, without
from rating.usage import operations as usage_operations
from rating.usage import totals as store


def _locked_draft(invoice: Invoice) -> Invoice:
    lock_account(invoice.account)
    draft = Invoice.objects.filter(pk=invoice.pk, status=Invoice.Status.DRAFT).first()
    if draft is None:
        raise Refusal(f"{invoice} is no longer a draft.")
    return draft


@transaction.atomic
def discard_draft(invoice: Invoice) -> None:
    draft = _locked_draft(invoice)
    lines.clear(draft)
    draft.delete()


@transaction.atomic
def waive_correction(invoice: Invoice, period: date, actor: Actor, reason: str) -> Waiver:
    """Forgive the increase that a draft makes to an earlier period, and redo the draft."""
    draft = _locked_draft(invoice)
    reason = required_reason(reason)
    amount = sum(draft.lines.filter(period=period).values_list("amount", flat=True))
    if period >= draft.period or not amount:
        raise Refusal(f"{draft} makes no correction to {period:%Y-%m}.")
    if amount < 0:
        raise Refusal("A correction in the customer's favour cannot be waived.")
    summary = f"Waive {dollars(amount)} for {period:%Y-%m} on {draft.account}"
    require_approval(Act.WRITE_OFF, [draft.company], summary, [f"Reason: {reason}"], actor)
    planner = Planner(draft.company)
    account = planner.account(draft.account_id)
    plans = planner.plan(account, draft.period, planner.period_fingerprints(account))
    if amount != total(posting for plan in plans if plan.period == period for posting in plan.postings):
        raise Refusal("Its inputs changed after the draft was made. Redo the draft, then waive what it shows.")
    floor = total(billed_lines(account, period))
    waiver = Waiver(account=account, period=period, amount=amount, floor=floor, reason=reason).store(actor, reason)
    increase = _increase(planner, draft, period, any(plan.barred for plan in plans if plan.period == period))
    WaivedIncrease.objects.create(waiver=waiver, packed=past.pack_increase(increase))
    planner = Planner(draft.company)
    Bill(planner, planner.account(account.pk), draft.period, draft.bill_date).draft()
    return waiver


def _increase(planner: Planner, draft: Invoice, period: date, at_limit: bool) -> Increase:
    after = draft.ratings.get(period=period).inputs()
    billed = PeriodFingerprint.objects.get(account=draft.account, period=period).rating
    before = billed.inputs() if billed else past.emptied(after)
    late = planner.files.daily(period, set(after.files) - set(before.files))
    without_late_files = tuple(all_usage(without(after, brought_by(after, late))))
    return Increase(before, after, without_late_files, billed.pk if billed and at_limit else 0)


def _held_rows(row: Held, planner: Planner | None) -> list[Usage]:
    """The calls that are held for this cause right now."""
    if planner is None:
        holds = stray_holds(store.stray_totals(row.period))
    elif row.account_id is None:
        holds = planner.calls.unplaced(row.period)
    else:
        account = planner.account(row.account_id)
        stored = PeriodFingerprint.objects.get(account=account, period=row.period)
        plan = planner.rated(account, planner.rulebook.inputs(account, row.period), stored)
        if row.reason == Reason.PAST_LIMIT:
            return list(plan.inputs.usage)
        holds = list(plan.result.held_usage)
    return [usage for usage, hold in holds if (hold.reason, hold.detail) == (row.reason, row.detail)]


def _refuse_if_billed(row: Held, usage: list[Usage]) -> None:
    """Writing off works by kind of call, so it would take billed calls of that kind with it."""
    billed_periods = PeriodFingerprint.objects.filter(period=row.period, rating__isnull=False).select_related("rating")
    barred = row.reason == Reason.PAST_LIMIT
    kinds = set(map(kind_of, usage))
    for stored in (
        billed_periods.filter(account=row.account) if barred else billed_periods.filter(standing_records__gt=0)
    ):
        assert stored.rating
        if kinds & {kind_of(old) for layer in stored.rating.inputs().layers for old in layer.usage}:
            raise Refusal("Calls of this kind were billed earlier and stand as billed, so they cannot be written off.")


def write_off_held(row: Held, actor: Actor, reason: str) -> None:
    planner = Planner(row.company) if row.company else None
    usage = _held_rows(row, planner)
    if not usage:
        raise Refusal("No calls are held for this cause any more.")
    _refuse_if_billed(row, usage)
    totals = store.daily_totals(planner.company, row.period) if planner else store.stray_totals(row.period)
    totals = totals.filter(~pl.col("written_off"), trunk=row.hints.get("trunk", "")).with_row_index()
    placed = planner.calls.placed(totals, row.period) if planner else well_formed(totals)
    wanted = pl.DataFrame(usage, schema=Usage._fields, orient="row").select(*KIND, "first_day", "last_day")
    found = placed.join(wanted, on=KIND).filter(pl.col("day").is_between("first_day", "last_day"))
    keys = totals.join(found.select("index"), on="index", how="semi").drop("index")
    with transaction.atomic():
        companies = [row.company] if row.company else Company.objects.all()
        require_approval(Act.WRITE_OFF, companies, "Write off held calls", [str(row), f"Reason: {reason}"], actor)
        usage_operations.write_off(row.company, row.period, keys, actor, reason)
    held.check_all(row.period)
