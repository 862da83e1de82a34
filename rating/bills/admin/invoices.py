from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from unfold.decorators import action

from common.admin import PeriodFilter, ReasonForm, actor_of, date_field, form_page, page, posted
from common.fields import PeriodFormField
from common.files.downloads import send
from common.links import figure, url_of
from common.money import dollars
from common.periods import add_months, parse_period, period_of
from common.refusals import Refusal
from factors.carriers.models import Company
from rating.bills import operations
from rating.bills.admin.bulk import BulkActions
from rating.bills.admin.issuing import IssueForm, approval_notice
from rating.bills.admin.logo import logo_page
from rating.bills.documents import kept
from rating.bills.documents.html import table_html
from rating.bills.documents.statement import Statement
from rating.bills.documents.tables import Section, Table
from rating.bills.jobs import start_run
from rating.bills.models import Invoice
from rating.bills.queries import corrections
from rating.bills.run import runs, staleness
from rating.receivables.admin.invoice_state import PaymentFilter, StateColumns


class RunForm(forms.Form):
    period = PeriodFormField(help_text="The month whose usage is billed.")
    company = forms.ModelChoiceField(Company.objects.all(), required=False, empty_label="All companies")
    bill_date = date_field(
        required=False, help_text="Today if left blank. It can be changed when the bills are issued."
    )


class WaiverForm(ReasonForm):
    period = forms.ChoiceField(label="Increase to waive")
    field_order = ["period"]


def _increases(invoice: Invoice) -> list[tuple[str, str]]:
    found = corrections(Invoice.objects.filter(pk=invoice.pk))
    return [
        (f"{c.period:%Y-%m}", f"{c.period:%B %Y}: {dollars(c.amount)}")
        for c in found
        if c.amount > 0 and c.period < invoice.period
    ]


def _only(outcome: runs.Outcome) -> str:
    """Where to go after a run for one account."""
    if outcome.failures:
        raise Refusal(outcome.failures[0])
    return url_of(outcome.invoices[0]) if outcome.invoices else reverse("admin:bills_invoice_changelist")


@admin.register(Invoice)
class InvoiceAdmin(StateColumns, BulkActions):
    list_display = [
        "number",
        "month",
        "customer_name",
        "ban",
        "status",
        "due_date",
        "charges",
        "due",
        "to_review",
        "open_amount",
        "payment",
    ]
    list_filter = [PeriodFilter, "status", PaymentFilter, "company"]
    search_fields = ["number", "ban", "acna", "customer_name"]
    actions_list = ["run", "logo"]

    @admin.display(description="Period", ordering="period")
    def month(self, invoice: Invoice) -> str:
        return f"{invoice.period:%Y-%m}"

    @admin.display(description="Current charges", ordering="current_charges")
    def charges(self, invoice: Invoice) -> str:
        return figure(dollars(invoice.current_charges))

    @admin.display(description="Total due", ordering="total_due")
    def due(self, invoice: Invoice) -> str:
        return figure(dollars(invoice.total_due))

    @admin.display(description="Warnings")
    def to_review(self, invoice: Invoice) -> str:
        return figure(len(invoice.warnings) or "")

    def routes(self) -> dict[str, Any]:
        views = (self.pdf, self.xlsx, self.csv, self.calls, self.redo, self.issue, self.waive, self.discard)
        return super().routes() | {f"<int:key>/{view.__name__}/": view for view in views}

    def _buttons(self, request: HttpRequest, invoice: Invoice) -> Iterator[tuple[str, str]]:
        def own(name: str) -> str:
            return reverse(f"admin:bills_invoice_{name}", args=[invoice.pk])

        may, draft = request.user.has_perm, not invoice.issued
        if draft and may("bills.issue_invoice"):
            yield "Issue", f"{own('issue')}?seen={invoice.digest}"
        if draft and may("bills.draft_invoice"):
            yield from (("Redo", own("redo")), ("Discard", own("discard")))
        if draft and may("bills.add_waiver") and _increases(invoice):
            yield "Waive a correction", own("waive")
        yield from (("PDF", own("pdf")), ("Spreadsheet", own("xlsx")), ("CSV", own("csv")))
        if may("usage.download_calls") and invoice.ratings.filter(records__gt=0).exists():
            yield from (("Calls as CSV", own("calls")), ("Calls as EMI", f"{own('calls')}?form=emi"))
        if not draft and may("deliveries.view_delivery"):
            yield "Emails", reverse("admin:deliveries_delivery_of_invoice", args=[invoice.pk])
        if not draft and may("disputes.add_dispute"):
            yield "Enter a claim", reverse("admin:disputes_dispute_against", args=[invoice.pk])
        if not draft and may("filings.view_filing"):
            factors = reverse("admin:filings_filing_factors", args=[invoice.account_id])
            yield "Factors on file", f"{factors}?invoice={invoice.pk}"
        if may("studies.view_whatif"):
            query = f"account={invoice.account_id}&period={invoice.period:%Y-%m}"
            yield "What if", f"{reverse('admin:studies_whatif_changelist')}?{query}"
        if may("receivables.view_entry"):
            yield "Ledger", reverse("admin:receivables_entry_account", args=[invoice.account_id])
        if may("carriers.view_customer"):
            yield "Customer", reverse("admin:carriers_customer_overview", args=[invoice.account.acna.customer_id])

    def show(self, request: HttpRequest, record: Invoice) -> HttpResponse:
        def laid_out(sections: Iterable[Section]) -> list[tuple[Section, list[tuple[Table, str]]]]:
            return [(section, [(table, table_html(table)) for table in section.tables]) for section in sections]

        statement = Statement(record)
        context = {
            "invoice": record,
            "statement": statement,
            "sections": laid_out(statement.summary() + statement.usage() + statement.detail()),
            "unprinted": laid_out(statement.unprinted()),
            "outdated": "" if record.issued else staleness.notice(staleness.changes_since([record])),
            "opts": self.opts,
            "original": record,
        }
        return page(request, "bills/invoice.html", str(record), buttons=list(self._buttons(request, record)), **context)

    def _download(
        self, request: HttpRequest, invoice: Invoice, subject: str, file: Callable[[], tuple[str, bytes | IO[bytes]]]
    ) -> HttpResponseBase:
        try:
            return send(request, *file(), subject)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return HttpResponseRedirect(url_of(invoice))

    def _document(self, request: HttpRequest, key: int, form: str) -> HttpResponseBase:
        invoice = self.viewed(request, key)
        subject = f"Invoice {invoice}"
        return self._download(request, invoice, subject, lambda: (f"{invoice}.{form}", kept.document(invoice, form)))

    def pdf(self, request: HttpRequest, key: int) -> HttpResponseBase:
        return self._document(request, key, "pdf")

    def xlsx(self, request: HttpRequest, key: int) -> HttpResponseBase:
        return self._document(request, key, "xlsx")

    def csv(self, request: HttpRequest, key: int) -> HttpResponseBase:
        return self._document(request, key, "csv")

    def calls(self, request: HttpRequest, key: int) -> HttpResponseBase:
        from rating.bills.documents.calls import exported

        invoice = self.viewed(request, key, "usage.download_calls")
        form = "emi" if request.GET.get("form") == "emi" else "csv"
        return self._download(request, invoice, f"The calls behind invoice {invoice}", lambda: exported(invoice, form))

    def has_logo_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("carriers.change_company")

    @action(description="Logo", permissions=["logo"], url_path="logo")
    def logo(self, request: HttpRequest) -> HttpResponse:
        return logo_page(request)

    def has_draft_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("bills.draft_invoice")

    @action(description="Draft bills", permissions=["draft"], url_path="run")
    def run(self, request: HttpRequest) -> HttpResponse:
        first = Company.objects.first()
        initial = {"period": add_months(period_of(first.local_date()), -1)} if first else {}
        form = RunForm(**posted(request), initial=initial | request.GET.dict())

        def perform(data: dict[str, Any]) -> str:
            company = data["company"] or (first if Company.objects.count() == 1 else None)
            return start_run(data["period"], company, actor_of(request), bill_date=data["bill_date"]).get_absolute_url()

        intro = "This replaces the period's drafts and leaves issued bills alone. Nothing is sent to a customer."
        return form_page(request, "Draft bills", form, perform, submit="Draft the bills", intro=intro)

    def redo(self, request: HttpRequest, key: int) -> HttpResponse:
        draft = self.viewed(request, key, "bills.draft_invoice")

        def perform(data: dict[str, Any]) -> str:
            today, only = draft.company.local_date(), [draft.account_id]
            return _only(
                runs.bill_company(draft.company, draft.period, today=today, actor=actor_of(request), only=only)
            )

        intro = "The draft is re-rated from today's usage, rates and filings."
        return form_page(request, f"Redo {draft}", forms.Form(**posted(request)), perform, submit="Redo", intro=intro)

    def issue(self, request: HttpRequest, key: int) -> HttpResponse:
        draft = self.viewed(request, key, "bills.issue_invoice")
        today = draft.company.local_date()
        initial = {"bill_date": today, "seen": request.GET.get("seen", draft.digest)}
        form = IssueForm([draft], **posted(request), initial=initial)
        form.is_valid()

        def perform(data: dict[str, Any]) -> str:
            seen = {draft.account_id: data["seen"]}
            outcome = runs.issue_drafts(
                draft.company,
                draft.period,
                seen,
                today=today,
                bill_date=data["bill_date"],
                actor=actor_of(request),
                totals=form.totals,
            )
            url = _only(outcome)
            if not outcome.awaiting:
                messages.success(request, str(outcome))
            for warning in outcome.warnings:
                messages.warning(request, warning)
            return url

        intro = (
            f"{draft.customer_name} is billed {dollars(draft.current_charges)} for {draft.period:%B %Y}, "
            f"and the total due is {form.total_due}. "
            "An issued invoice never changes, and issuing approves its corrections."
        )
        submit, caution = "Issue the invoice", approval_notice([draft])
        return form_page(request, f"Issue {draft}", form, perform, submit=submit, intro=intro, caution=caution)

    def waive(self, request: HttpRequest, key: int) -> HttpResponse:
        draft = self.viewed(request, key, "bills.add_waiver")
        form = WaiverForm(**posted(request))
        form.fields["period"].choices = _increases(draft)  # type: ignore[attr-defined]

        def perform(data: dict[str, Any]) -> str:
            operations.waive_correction(draft, parse_period(data["period"]), actor_of(request), data["reason"])
            return url_of(draft)

        intro = "The invoice shows the correction with an equal credit. Your reason is kept, and is not printed."
        return form_page(request, f"Waive a correction on {draft}", form, perform, submit="Waive", intro=intro)

    def discard(self, request: HttpRequest, key: int) -> HttpResponse:
        draft = self.viewed(request, key, "bills.draft_invoice")

        def perform(data: dict[str, Any]) -> str:
            operations.discard_draft(draft)
            return reverse("admin:bills_invoice_changelist")

        intro = "Its charges are still owed, and will be on the account's next draft."
        form = forms.Form(**posted(request))
        return form_page(request, f"Discard {draft}", form, perform, submit="Discard", intro=intro)
