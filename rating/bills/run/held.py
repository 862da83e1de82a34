"""Keeps the list of what is held, and why."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import polars as pl
from django.db import transaction

from common.money import dollars
from factors.carriers.locks import lock_account, lock_companies
from factors.carriers.models import Account, Company
from rating.bills.models import Held, PeriodFingerprint, Survey
from rating.bills.run.attribution import stray_holds
from rating.bills.run.planning import PeriodPlan, Planner, count, count_layers
from rating.bills.run.rulebook import fingerprint, first_period
from rating.engine.inputs import Usage
from rating.engine.results import Hold, Reason
from rating.usage import totals as store


def _rows(holds: Iterable[tuple[Usage, Hold]]) -> list[Held]:
    groups = defaultdict(list)
    for usage, hold in holds:
        groups[hold].append(usage)
    return [_row(hold, **count(rows)._asdict()) for hold, rows in groups.items()]


def _row(hold: Hold, **fields: Any) -> Held:
    return Held(reason=hold.reason, detail=hold.detail, hints=dict(hold.hints), **fields)


def _replace(rows: list[Held], **place: Any) -> None:
    """Rows that have not changed keep their address."""
    old = {(row.reason, row.detail, row.item): row for row in Held.objects.filter(**place)}
    for row in rows:
        before = old.pop((row.reason, row.detail, row.item), None)
        row.pk = before.pk if before else None
        for name, value in place.items():
            setattr(row, name, value)
        row.save()
    if old:
        Held.objects.filter(pk__in=[row.pk for row in old.values()]).delete()


def held_in(plan: PeriodPlan) -> list[Held]:
    rows = _rows(plan.result.held_usage) + [_row(hold, item=item.text) for item, hold in plan.result.held_items]
    if plan.barred > 0:
        detail = f"an increase of {dollars(plan.barred)} is past the back-billing limit"
        item = "" if plan.barred_calls.records else "A correction"
        rows.append(_row(Hold(Reason.PAST_LIMIT, detail), item=item, **plan.barred_calls._asdict()))
    for row in rows:
        row.period = plan.period
    return rows


def record(plan: PeriodPlan) -> None:
    """Note what a plan rated and held. The caller has locked the account."""
    stored = plan.settlement
    if plan.whole:
        if (rows := held_in(plan)) or stored.pk:
            _replace(rows, company=stored.account.company, account=stored.account, period=plan.period)
        stored.checked = plan.fingerprint
        stored.rated_records, stored.rated_millis = count_layers(plan.inputs.layers)
        stored.standing_records, stored.standing_millis = count_layers(plan.inputs.standing)
    stored.save()


def _counts(totals: pl.DataFrame, elsewhere: Sequence[Usage] = ()) -> dict[str, list[int]]:
    """For records and for millis: those accepted, written off, and billed by an earlier system."""
    written_off = totals.filter("written_off")
    return {
        measure: [int(totals[measure].sum()), int(written_off[measure].sum()), billed]
        for measure, billed in count(elsewhere)._asdict().items()
    }


def _survey(planner: Planner, period: date) -> dict[str, Any]:
    calls, totals = planner.calls, planner.calls.totals(period)
    elsewhere = [row for _, row, credited in calls.elsewhere(period) if not credited]
    days = totals.group_by("end_office").agg(pl.col("day").dt.day().unique().sort())
    return {"version": calls.versions.get(period, ""), "counts": _counts(totals, elsewhere), "days": dict(days.rows())}


def check_unplaced(planner: Planner, through: date = date.max) -> None:
    company, calls = planner.company, planner.calls
    seen = dict(Survey.objects.filter(company=company).values_list("period", "checked"))
    dates = fingerprint([(a.ban, a.acna_id, a.start, a.billed_through) for a in planner.accounts])
    for period in sorted({*calls.versions, *seen}):
        if period <= through and seen.get(period) != (mark := fingerprint(calls.fingerprint(period), dates)):
            rows, survey = _rows(calls.unplaced(period)), _survey(planner, period)
            with transaction.atomic():
                lock_companies(pk=company.pk)
                _replace(rows, company=company, account=None, period=period)
                Survey.objects.update_or_create(company=company, period=period, defaults=survey | {"checked": mark})
    # A period that is no longer an account's own has nothing held under that account.
    held = Held.objects.filter(company=company, account__isnull=False).select_related("account")
    outside = [row.pk for row in held if row.account and row.period < first_period(row.account)]
    Held.objects.filter(pk__in=outside).delete()


def check_strays() -> None:
    found = {period: store.stray_totals(period) for period in store.stray_periods()}
    with transaction.atomic():
        lock_companies()
        Survey.objects.filter(company=None).delete()
        Held.objects.filter(company=None).exclude(period__in=found).delete()
        for period, totals in found.items():
            _replace(_rows(stray_holds(totals)), company=None, account=None, period=period)
            Survey.objects.create(company=None, period=period, counts=_counts(totals))


def check_account(planner: Planner, account: Account, only: date | None = None) -> None:
    with transaction.atomic():
        lock_account(account)
        fingerprints = planner.period_fingerprints(account)
        for period in sorted({*planner.calls.versions, *fingerprints}):
            if only in (None, period) and period >= first_period(account):
                inputs = planner.rulebook.inputs(account, period)
                stored = fingerprints.get(period) or PeriodFingerprint(account=account, period=period)
                if stored.checked != planner.fingerprint(inputs):
                    record(planner.rated(account, inputs, stored))


def check_all(only: date | None = None) -> None:
    """Bring the list up to date without drafting a bill. Months that have not changed are not read."""
    for company in Company.objects.all():
        planner = Planner(company)
        check_unplaced(planner, only or date.max)
        for account in planner.accounts:
            check_account(planner, account, only)
    check_strays()
