from collections.abc import Callable, Iterator
from decimal import Decimal
from tempfile import TemporaryFile
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from audits.disputes import operations
from audits.disputes.amounts import corrected_since, left_to_claim
from audits.disputes.forms import ClaimForm, DecisionLetterForm, InvoiceForm, ResolveForm, WithdrawForm
from audits.disputes.inquiries import INQUIRIES, may_inquire, open_inquiry
from audits.disputes.letters import write_decision
from audits.disputes.models import Dispute
from audits.disputes.queries import last_day_on, line_title
from audits.matters.admin import DayForm
from common.admin import PageAdmin, ReasonForm, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.links import figure, url_of
from common.money import dollars
from common.refusals import Refusal
from common.vocabulary import Factor
from rating.bills.models import Invoice
from rating.receivables.models import Entry, Kind
from rating.receivables.queries import ledger

ADD, CHANGE, RESOLVE = "disputes.add_dispute", "disputes.change_dispute", "disputes.resolve_dispute"
_ISSUED = Invoice.objects.filter(status=Invoice.Status.ISSUED)
_CHARGES = Entry.objects.filter(kind__in=(Kind.OPENING, Kind.LATE_CHARGE), reverses=None, reversal=None, amount__gt=0)


@admin.register(Dispute)
class DisputeAdmin(PageAdmin):
    list_display = ["reference", "subject", "customer", "received", "claimed", "withheld", "answer_by", "outcome"]
    list_select_related = ["invoice", "item", "account__acna__customer"]
    list_filter = ["status", "withheld", "account__company"]
    search_fields = ["reference", "invoice__number", "account__ban", "account__acna__customer__name"]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        # Saved links filter by the invoice's company.
        return lookup == "invoice__company__id__exact" or super().lookup_allowed(lookup, value, request)

    @admin.display(description="Against", ordering="invoice__number")
    def subject(self, dispute: Dispute) -> str:
        return dispute.item.label if dispute.item else str(dispute.invoice)

    @admin.display(ordering="account__acna__customer__name")
    def customer(self, dispute: Dispute) -> str:
        return dispute.customer_name

    @admin.display(ordering="amount")
    def claimed(self, dispute: Dispute) -> str:
        return figure(dollars(dispute.amount))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(ADD)

    def routes(self) -> dict[str, Any]:
        views = (self.resolve, self.withdraw, self.reopen, self.inquire, self.proof, self.letter)
        new = {"against/<int:invoice_id>/": self.against, "against-charge/<int:entry_id>/": self.against_charge}
        return new | {f"<int:key>/{view.__name__}/": view for view in views}

    def _buttons(self, request: HttpRequest, dispute: Dispute) -> Iterator[tuple[str, str]]:
        inquiry, may_open = INQUIRIES.get(dispute.factor, ("", ""))
        for text, name, permission, valid in (
            (inquiry, "inquire", may_open, may_inquire(dispute)),
            ("Resolve", "resolve", RESOLVE, dispute.is_open),
            ("Withdraw", "withdraw", CHANGE, dispute.is_open),
            ("Write the decision letter", "letter", RESOLVE, dispute.status == Dispute.Status.RESOLVED),
            ("Reopen", "reopen", RESOLVE, not dispute.is_open),
            ("Download the proof", "proof", "usage.download_calls", not dispute.item),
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
            entries=Entry.objects.filter(account=record.account_id, source_ref=record.ref),
            revisions=record.history.select_related("history_user").order_by("history_id"),
            corrections=corrected_since(record, ledger(record.account)) if record.is_open else (),
            late=record.is_open and record.answer_by < record.company.local_date(),
            opts=self.opts,
            original=record,
        )

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, ADD)

        def perform(data: dict[str, Any]) -> str:
            if invoice := _ISSUED.filter(number__iexact=data["number"]).first():
                return reverse("admin:disputes_dispute_against", args=[invoice.pk])
            found = _CHARGES.filter(kind=Kind.OPENING, reference__iexact=data["number"])
            if len(found) > 1:
                raise Refusal("Several accounts have that opening balance. Open it from its account's page.")
            if not found:
                raise Refusal(f"No invoice {data['number']} has been issued.")
            return reverse("admin:disputes_dispute_against_charge", args=[found[0].pk])

        return form_page(request, "Enter a claim", InvoiceForm(**posted(request)), perform, submit="Continue")

    def against(self, request: HttpRequest, invoice_id: int) -> HttpResponse:
        require(request, ADD)
        invoice = get_object_or_404(_ISSUED, pk=invoice_id)
        carried = _CHARGES.filter(account=invoice.account_id, kind=Kind.LATE_CHARGE, date=invoice.bill_date)
        return self._enter(request, invoice, invoice.current_charges, others=carried)

    def against_charge(self, request: HttpRequest, entry_id: int) -> HttpResponse:
        require(request, ADD)
        entry = get_object_or_404(_CHARGES, pk=entry_id)
        return self._enter(request, entry, entry.amount)

    def _enter(self, request: HttpRequest, against: Invoice | Entry, charged: Decimal, **context: Any) -> HttpResponse:
        claim = operations.draft_claim(against)
        intro = f"{claim.customer_name} was billed {dollars(charged)} on {claim.bill_date}."
        if (left := left_to_claim(claim, ledger(claim.account))) != charged:
            intro += f" After corrections, credits and other claims, {dollars(left)} is left to dispute."
        if last := last_day_on(claim.account, claim.bill_date, claim.bill_date):
            intro += f" If it got the bill that day, a claim must come by {last}."
        return form_page(
            request,
            f"Enter a claim on {claim.subject}",
            ClaimForm(against, **posted(request)),
            lambda data: url_of(operations.open_dispute(against, actor=actor_of(request), **data)),
            submit="Enter the claim",
            intro=intro,
            template="disputes/claim.html",
            **context,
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
            f"{dispute.customer_name} claims {dollars(dispute.amount)} of {dispute.subject}. What it "
            "wins earns any interest that the tariff gives if it was paid, and has its late charges removed."
        )
        return self._ask(
            request, "Resolve", dispute, ResolveForm(dispute, **posted(request)), operations.resolve, intro
        )

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, CHANGE)
        form = WithdrawForm(initial={"day": dispute.company.local_date()}, **posted(request))
        intro = "For a claim that the customer has dropped, or that was entered by mistake. The bill stands."
        return self._ask(request, "Withdraw", dispute, form, operations.withdraw, intro)

    def reopen(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, RESOLVE)
        intro = (
            "Its credit and interest are reversed. A refund has left the bank, so it stays, and counts towards "
            "whatever you allow next."
        )
        return self._ask(request, "Reopen", dispute, ReasonForm(**posted(request)), operations.reopen, intro)

    def letter(self, request: HttpRequest, key: int) -> HttpResponse:
        dispute = self.viewed(request, key, RESOLVE)

        def perform(data: dict[str, Any]) -> str:
            return url_of(write_decision(dispute, day=dispute.company.local_date(), actor=actor_of(request), **data))

        form = DecisionLetterForm(initial={"reasons": dispute.decision}, **posted(request))
        intro = "It gives the amounts, your reasons and what follows. It is kept as written, to print or email."
        title = f"Decision letter for claim {dispute.reference}"
        return form_page(request, title, form, perform, submit="Write the letter", intro=intro)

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
        if dispute.item:
            raise Http404
        out = TemporaryFile()  # noqa: SIM115  The response closes it.
        write_proof(dispute, out)
        out.seek(0)
        return send(request, f"proof-{dispute.invoice}-{dispute.reference}.zip", out, f"The proof for {dispute}")
