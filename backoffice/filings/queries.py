"""A filing's past, and its effect on bills."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q

from common.money import ZERO
from common.periods import last_day, next_period, period_of, periods
from common.reports.writers import written
from factors.carriers.models import Account
from factors.filings.models import ENTERED, Filing
from factors.filings.queries import first_unbilled_day, scope_spans
from factors.filings.schedule import Span
from rating.bills.models import Invoice
from rating.charges.models import Facility
from rating.engine.results import Kind, Result

_SHOWN = (*ENTERED, "withdrawn")


def account_of(filing: Filing) -> Account | None:
    return Account.objects.filter(company=filing.company_id, acna=filing.acna_id).first()


def revisions(filing: Filing) -> Iterator[tuple[Any, list[tuple[str, str, str]]]]:
    """Oldest first, each with its fields' values before and after."""
    before: dict[str, str] = {}
    for revision in filing.history.select_related("history_user", "company", "acna", "code").order_by("history_id"):
        after = {name: written(getattr(revision, name, None)) or "blank" for name in _SHOWN}
        names = [name for name in before if before[name] != after[name]]
        yield revision, [(str(Filing._meta.get_field(name).verbose_name), before[name], after[name]) for name in names]  # type: ignore[union-attr]
        before = after


class Effect(NamedTuple):
    months: list[tuple[date, Decimal]]

    @property
    def total(self) -> Decimal:
        return sum((amount for _, amount in self.months), ZERO)

    @property
    def size(self) -> Decimal:
        return abs(self.total)


def effect_on_bills(filing: Filing, span: Span, saved: bool) -> Effect | None:
    """What a customer's filing changes in the periods already billed: against what is stored or, once it is saved
    itself, against its absence. None where it changes nothing."""
    account, unbilled = account_of(filing), first_unbilled_day(filing.company, filing.acna)
    if account is None or unbilled is None:
        return None
    in_advance = Facility.objects.filter(account=account).exists()
    if span.start >= (next_period(unbilled) if in_advance else unbilled) and (saved or not filing.pk):
        return None
    from rating.bills.run.planning import Planner
    from rating.bills.run.rulebook import first_period
    from rating.bills.run.what_if import reprice

    planner, spans = Planner(filing.company), scope_spans(filing)
    stored = [each for each in planner.rulebook.spans[span.scope.acna] if each.ref == span.ref]
    earliest = period_of(min(each.start for each in (span, *stored)))
    without = [replace(span, start=date.max, through=None)] if saved else []
    months = []
    for period in periods(max(earliest, first_period(account)), last_day(unbilled)):
        new, old = (_billed_part(reprice(planner, account, period, s), period == unbilled) for s in (spans, without))
        if new != old:
            months.append((period, new - old))
    return Effect(months) if months else None


def _billed_part(result: Result, in_advance: bool) -> Decimal:
    """Of the first unbilled month, only the facilities have been billed."""
    return sum((line.amount for line in result.lines if not in_advance or line.key.kind == Kind.FACILITY), ZERO)


class OnFile(NamedTuple):
    """`then` is a filing as it stood when the bill was issued."""

    then: Any
    used: bool
    since: str

    @property
    def text(self) -> str:
        return Filing.__str__(self.then)


def on_file_at_issue(invoice: Invoice) -> list[OnFile]:
    """From the history, so later revisions do not show in it."""
    account = invoice.account
    ours = Filing.history.filter(Q(acna=account.acna_id) | Q(acna=None), company=account.company_id)
    history = Filing.history.filter(id__in=ours.values("id")).select_related("acna", "code").order_by("history_id")
    then, now = {}, {}
    for revision in history:
        now[revision.id] = revision
        if revision.history_date <= invoice.issued_at:
            then[revision.id] = revision
    used = {ref for rating in invoice.ratings.all() for ref in Result(rating.explained_lines()).refs()}
    return [
        OnFile(old, f"{Filing._meta.label_lower}:{key}" in used, _since(old, now[key]))
        for key, old in sorted(then.items(), key=lambda pair: pair[1].received, reverse=True)
        if not old.withdrawn and old.history_type != "-" and old.acna_id in (None, account.acna_id)
    ]


def _since(old: Any, new: Any) -> str:
    if new is old:
        return ""
    what = "Deleted" if new.history_type == "-" else "Withdrawn" if new.withdrawn else "Revised"
    return f"{what} on {new.history_date:%Y-%m-%d}: {new.history_change_reason}"
