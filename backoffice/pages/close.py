"""The monthly close of one company and period, on one page."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from common.admin import actor_of, form_page, page, posted, require
from common.fields import PeriodFormField
from common.jobs.operations import enqueue
from common.money import ZERO, dollars
from common.periods import add_months, last_day, period_of
from common.refusals import Refusal
from common.vocabulary import Direction, Factor, Traffic, counted
from factors.carriers.models import Account, Company
from factors.filings import in_force
from factors.filings.queries import spans_by_acna
from rating.approvals.models import Act, Approval
from rating.approvals.queries import current
from rating.bills.admin.fixes import with_fixes
from rating.bills.admin.issuing import IssueForm, approval_notice
from rating.bills.jobs import start_run
from rating.bills.models import Held, Invoice, Survey
from rating.bills.queries import corrections
from rating.bills.run import staleness
from rating.bills.run.reconciliation import position_of
from rating.bills.run.rulebook import fingerprint
from rating.bills.run.runs import check_issue_of_drafts
from rating.bills.warnings import gathered, silent_days
from rating.deliveries.queries import unsent
from rating.usage import quality, totals
from rating.usage.queries import files_without_calls

LARGE_PERCENT, LARGE_DOLLARS = 25, 50
FILES_SHOWN, BILLS_SHOWN = 12, 100
# All that the page reads of a bill. Building hundreds of whole invoices would take much of its time.
_BILL_FIELDS = (
    *("company", "account", "period", "status", "number", "bill_date", "ban", "customer_name"),
    *("current_charges", "total_due", "warnings", "digest", "drafted_at"),
)


class WhichForm(forms.Form):
    company = forms.ModelChoiceField(Company.objects.select_related("tariff"), empty_label=None)
    period = PeriodFormField()


class IssueAndSendForm(IssueForm):
    send = forms.BooleanField(label="Email each invoice to its account's recipients", required=False, initial=True)


@dataclass(frozen=True, slots=True)
class Compared:
    ban: str
    customer: str
    invoice: Invoice | None
    before: Decimal | None

    @property
    def change(self) -> Decimal:
        return (self.invoice.current_charges if self.invoice else ZERO) - (self.before or ZERO)

    @property
    def large(self) -> bool:
        moved = abs(self.change)
        return self.before is not None and moved >= LARGE_DOLLARS and moved * 100 > abs(self.before) * LARGE_PERCENT


def month_to_close(company: Company) -> date:
    return add_months(period_of(company.local_date()), -1)


def close_url(company: Company, period: date) -> str:
    return f"{reverse('close')}?company={company.pk}&period={period:%Y-%m}"


def _which(request: HttpRequest) -> WhichForm | None:
    first = Company.objects.first()
    if first is None:
        return None
    return WhichForm({"company": first.pk, "period": month_to_close(first)} | request.GET.dict())


def _compared(company: Company, period: date, invoices: list[Invoice]) -> list[Compared]:
    earlier = Invoice.objects.filter(company=company, period=add_months(period, -1))
    last_month = earlier.values_list("account", "ban", "customer_name", "current_charges", named=True)
    before = {bill.account: bill for bill in last_month}
    rows = []
    for invoice in invoices:
        last = before.pop(invoice.account_id, None)
        rows.append(Compared(invoice.ban, invoice.customer_name, invoice, last.current_charges if last else None))
    rows += [Compared(last.ban, last.customer_name, None, last.current_charges) for last in before.values()]
    return sorted(rows, key=lambda row: (not row.large, row.ban))


def _on_default_piu(company: Company, period: date) -> list[tuple[Account, str]]:
    """The accounts with calls of some kind that no PIU covers at the period's end."""
    spans, day, found = spans_by_acna(company, factor=Factor.PIU), last_day(period), []
    open_accounts = company.accounts.filter(start__lte=day).exclude(end__lt=period)
    for account in open_accounts.select_related("acna").only("ban", "company", "acna__code"):
        own = in_force.bearing_on(spans.get(account.acna.code, []), day, day)
        codes = list({span.scope.carrier for span in own})
        kinds = [(codes, way, Traffic.OTHER) for way in Direction]
        if uncovered := [kind for kind in kinds if not in_force.for_calls(own, Factor.PIU, day, *kind)]:
            lapsed = in_force.lapsed(own, Factor.PIU, day, *uncovered[0])
            found.append((account, f"Its PIU lapsed after {lapsed.through}" if lapsed else "It has no PIU in force"))
    return found


def _awaiting_approval(company: Company, period: date) -> list[Approval]:
    waiting = current().filter(company=company, act=Act.ISSUE, state=Approval.State.WAITING)
    return list(waiting.filter(job_arguments__period=f"{period:%Y-%m}"))


def _seen(drafts: list[Invoice]) -> str:
    return fingerprint(sorted(draft.digest for draft in drafts))


@totals.steady()
def _context(request: HttpRequest, company: Company, period: date) -> dict[str, Any]:
    bills = Invoice.objects.filter(company=company, period=period)
    invoices, files = list(bills.only(*_BILL_FIELDS)), totals.files_in(company, period)
    listed = sorted(files + files_without_calls(period), key=lambda file: file.pk)
    drafts, by_key = [i for i in invoices if not i.issued], {i.pk: i for i in invoices}
    held = Held.objects.filter(period__lte=period)
    held = held.filter(company=company) | held.filter(company=None)
    surveyed = Survey.objects.filter(company=company, period=period).values_list("version", flat=True).first()
    stale = surveyed != totals.versions(company).get(period) if files or surveyed else False
    changes = staleness.changes_since(drafts)
    return {
        "company": company,
        "period": period,
        "changes": changes,
        "outdated": staleness.notice(changes),
        "query": close_url(company, period).partition("?")[2],
        "files": listed[-FILES_SHOWN:],
        "more_files": max(len(listed) - FILES_SHOWN, 0),
        "quality": quality.of_period(company, period),
        "stale": stale,
        "position": position_of(company, period),
        "silent": list(silent_days(company, period, company.local_date())) if surveyed and not stale else [],
        "held": with_fixes(
            held.select_related("company", "account")[:20], request.user.has_perm, close_url(company, period)
        ),
        "defaults": _on_default_piu(company, period),
        "shown": Paginator(_compared(company, period, invoices) if invoices else [], BILLS_SHOWN).get_page(
            request.GET.get("p")
        ),
        "total": sum((invoice.current_charges for invoice in invoices), ZERO),
        "warnings": gathered({invoice.ban: invoice.warnings for invoice in drafts}),
        "corrections": [(by_key[c.invoice_id], c) for c in corrections(bills.only("pk"))],
        "drafts": drafts,
        "issued": len(invoices) - len(drafts),
        "seen": _seen(drafts),
        "approvals": _awaiting_approval(company, period) if drafts else [],
        "unsent": unsent(period, company.pk).count(),
    }


def close(request: HttpRequest) -> HttpResponse:
    require(request, "bills.view_invoice")
    form = _which(request)
    if form is None or not form.is_valid():
        return page(request, "backoffice/close.html", "Monthly close", form=form)
    company, period = form.cleaned_data["company"], form.cleaned_data["period"]
    if request.method == "POST":
        require(request, "bills.draft_invoice")
        job = start_run(period, company, actor_of(request), back=close_url(company, period))
        return HttpResponseRedirect(job.get_absolute_url())
    return page(request, "backoffice/close.html", "Monthly close", form=form, **_context(request, company, period))


def issue(request: HttpRequest) -> HttpResponse:
    require(request, "bills.issue_invoice")
    which = _which(request)
    if which is None or not which.is_valid():
        return HttpResponseRedirect(reverse("close"))
    company, period = which.cleaned_data["company"], which.cleaned_data["period"]
    drafts = list(company.invoices.filter(period=period, status=Invoice.Status.DRAFT).select_related("account"))
    if not drafts:
        return HttpResponseRedirect(close_url(company, period))

    def perform(data: dict[str, Any]) -> str:
        if data["seen"] != _seen(drafts):
            raise Refusal("The drafts were redone after you reviewed them. Go back to the close and review them again.")
        check_issue_of_drafts(period, company.local_date(), data["bill_date"])
        arguments = {
            "company": company.pk,
            "period": f"{period:%Y-%m}",
            "seen": [(draft.account_id, draft.digest) for draft in drafts],
            "bill_date": data["bill_date"].isoformat(),
            "send": data.get("send", False),
            "totals": [(account, str(amount)) for account, amount in form.totals.items()],
        }
        title = f"Issue the {period:%Y-%m} bills of {company}"
        return enqueue("issue_and_send", arguments, actor_of(request), title=title).get_absolute_url()

    initial = {"bill_date": company.local_date(), "seen": request.GET.get("seen")}
    form = IssueAndSendForm(drafts, **posted(request), initial=initial)
    if approval := approval_notice(drafts):
        # Approving only issues the bills. They are emailed from the close, or by the daily schedule.
        del form.fields["send"]
    form.is_valid()
    bills = counted(len(drafts), "invoice")
    total = dollars(sum((draft.current_charges for draft in drafts), ZERO))
    intro = (
        f"{company} will issue {bills} for {period:%B %Y}, with {total} in current charges and {form.total_due} due "
        "in all. An issued invoice never changes."
    )
    submit = f"Issue {bills} for {total}"
    caution = "\n".join(filter(None, (staleness.notice(staleness.changes_since(drafts)), approval)))
    return form_page(request, "Issue and send", form, perform, submit=submit, intro=intro, caution=caution)
