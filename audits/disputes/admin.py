from collections.abc import Callable, Iterator
from tempfile import TemporaryFile
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from audits.disputes import operations
from audits.disputes.forms import ClaimForm, InvoiceForm, ResolveForm, WithdrawForm
from audits.disputes.inquiries import INQUIRIES, may_inquire, open_inquiry
from audits.disputes.models import Dispute
from audits.disputes.queries import correcting_invoices, last_day_to_claim, line_title
from audits.matters.admin import DayForm
from common.admin import PageAdmin, ReasonForm, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.links import figure, url_of
from common.money import dollars
from common.refusals import Refusal
from common.vocabulary import Factor
from rating.bills.models import Invoice
from rating.receivables.models import Entry

ADD, CHANGE, RESOLVE = "disputes.add_dispute", "disputes.change_dispute", "disputes.resolve_dispute"
_ISSUED = Invoice.objects.filter(status=Invoice.Status.ISSUED)


@admin.register(Dispute)
class DisputeAdmin(PageAdmin):
    list_display = ["reference", "invoice", "customer", "received", "claimed", "withheld", "answer_by", "outcome"]
    list_select_related = ["invoice"]
    list_filter = ["status", "withheld", "invoice__company"]
    search_fields = ["reference", "invoice__number", "invoice__ban", "invoice__customer_name"]

    @admin.display(ordering="invoice__customer_name")
    def customer(self, dispute: Dispute) -> str:
        return dispute.invoice.customer_name

    @admin.display(ordering="amount")
    def claimed(self, dispute: Dispute) -> str:
        return figure(dollars(dispute.amount))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(ADD)

    def routes(self) -> dict[str, Any]:
        views = (self.resolve, self.withdraw, self.reopen, self.inquire, self.proof)
        return {"against/<int:invoice_id>/": self.against} | {f"<int:key>/{view.__name__}/": view for view in views}

    def _buttons(self, request: HttpRequest, dispute: Dispute) -> Iterator[tuple[str, str]]:
        inquiry, may_open = INQUIRIES.get(dispute.factor, ("", ""))
        for text, name, permission, valid in (
            (inquiry, "inquire", may_open, may_inquire(dispute)),
            ("Resolve", "resolve", RESOLVE, dispute.is_open),
            ("Withdraw", "withdraw", CHANGE, dispute.is_open),
            ("Reopen", "reopen", RESOLVE, not dispute.is_open),
            ("Download the proof", "proof", "usage.download_calls", True),
        ):
            if valid and request.user.has_perm(permission):
                yield text, reverse(f"admin:disputes_dispute_{name}", args=[dispute.pk])

    def show(self, request: HttpRequest, record: Dispute) -> HttpResponse:
        return page(
            request,
            "disputes/dispute.html",
            str(record),
            dispute=record,
            invoice=record.invoice,
            buttons=list(self._buttons(request, record)),
            lines=[(line_title(line), url_of(line)) for line in record.lines.all()],
            entries=Entry.objects.filter(account=record.invoice.account_id, source_ref=record.ref),
            revisions=record.history.select_related("history_user").order_by("history_id"),
            corrections=correcting_invoices(record).items() if record.remedy in Dispute.PAID_OUT else (),
            late=record.is_open and record.answer_by < record.invoice.company.local_date(),
            opts=self.opts,
            original=record,
        )

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, ADD)

        def perform(data: dict[str, Any]) -> str:
            if not (invoice := _ISSUED.filter(number__iexact=data["number"]).first()):
                raise Refusal(f"No invoice {data['number']} has been issued.")
            return reverse("admin:disputes_dispute_against", args=[invoice.pk])

        return form_page(request, "Enter a claim", InvoiceForm(**posted(request)), perform, submit="Continue")

    def against(self, request: HttpRequest, invoice_id: int) -> HttpResponse:
        require(request, ADD)
        invoice = get_object_or_404(_ISSUED, pk=invoice_id)
        intro = f"{invoice.customer_name} was billed {dollars(invoice.current_charges)} on {invoice.bill_date}."
        if last := last_day_to_claim(invoice, invoice.bill_date):
            intro += f" If it got the bill that day, a claim must come by {last}."
        return form_page(
            request,
            f"Enter a claim on invoice {invoice}",
            ClaimForm(invoice, **posted(request)),
            lambda data: url_of(operations.open_dispute(invoice, actor=actor_of(request), **data)),
            submit="Enter the claim",
            intro=intro,
        )

    def _ask(
        self, request: HttpRequest, verb: str, dispute: Dispute, form: forms.Form, operation: Callable, intro: str
    ) -> HttpResponse:
        def perform(data: dict[str, Any]) -> str:
            operation(dispute, actor=actor_of(request), **data)
            messages.success(request, f"{dispute} is now {dispute.status}.")
            return url_of(dispute)

        return form_page(request, f"{verb} claim {dispute.reference}", form, perform, submit=verb, intro=intro)

    def resolve(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, RESOLVE)
        intro = (
            f"{dispute.invoice.customer_name} claims {dollars(dispute.amount)} of invoice {dispute.invoice}. What it "
            "wins earns any interest that the tariff gives if it was paid, or has its late charges removed if withheld."
        )
        return self._ask(
            request, "Resolve", dispute, ResolveForm(dispute, **posted(request)), operations.resolve, intro
        )

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, CHANGE)
        form = WithdrawForm(initial={"day": dispute.invoice.company.local_date()}, **posted(request))
        intro = "For a claim that the customer has dropped, or that was entered by mistake. The bill stands."
        return self._ask(request, "Withdraw", dispute, form, operations.withdraw, intro)

    def reopen(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, RESOLVE)
        intro = "Its credit, interest and refund are reversed. If a refund has really been paid, enter it again."
        return self._ask(request, "Reopen", dispute, ReasonForm(**posted(request)), operations.reopen, intro)

    def inquire(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, CHANGE)
        title, permission = INQUIRIES.get(dispute.factor, INQUIRIES[Factor.PVU])
        require(request, permission)

        def perform(data: dict[str, Any]) -> str:
            return url_of(open_inquiry(dispute, actor=actor_of(request), **data))

        return form_page(request, title, DayForm(dispute, **posted(request)), perform, submit=title, intro=str(dispute))

    def proof(self, request: HttpRequest, key: int) -> HttpResponseBase:
        from audits.disputes.proof import write_proof

        dispute = self.viewed(request, key, "usage.download_calls")
        out = TemporaryFile()  # noqa: SIM115  The response closes it.
        write_proof(dispute, out)
        out.seek(0)
        return send(request, f"proof-{dispute.invoice}-{dispute.reference}.zip", out, f"The proof for {dispute}")
