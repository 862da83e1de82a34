"""A field has the name of the operation's argument."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.utils.html import format_html_join

from audits.disputes.amounts import amount_of, corrected_since
from audits.disputes.models import Dispute
from audits.disputes.queries import correcting_invoices, line_title
from common.admin import date_field
from common.money import dollars
from common.vocabulary import Factor, choices, label
from rating.bills.documents.statement import describe
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables.admin.forms import PRINTED, STAFF_ONLY, money_field
from rating.receivables.models import Entry
from rating.receivables.queries import ledger

_LINE_ROW = (
    '<tr><td><input type="checkbox" name="lines" value="{}" data-amount="{}" aria-label="{}" {}></td>'
    + "<td>{}</td> " * 6
    + '<td class="mp-figure">{}</td> ' * 2
    + "</tr>"
)


def _paid_or_withheld(help_text: str = "") -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label="The disputed sum",
        choices=[("", "---------"), ("True", "Is withheld"), ("False", "Has been paid")],
        coerce=lambda text: text == "True",
        help_text=help_text,
    )


def _text(**options: Any) -> forms.CharField:
    return forms.CharField(max_length=5000, widget=forms.Textarea({"rows": 4}), **options)


class InvoiceForm(forms.Form):
    number = forms.CharField(
        label="Invoice number",
        max_length=80,
        help_text="Or an opening balance's reference. For a late charge, give the invoice that carried it.",
    )


class LinesWidget(forms.CheckboxSelectMultiple):
    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[str]:
        """The page's script sends the lines as one value, with commas."""
        values = super().value_from_datadict(data, files, name) or ()
        return [key for value in values for key in str(value).split(",") if key]


class LinesField(forms.ModelMultipleChoiceField):
    widget = LinesWidget

    def label_from_instance(self, obj: InvoiceLine) -> str:
        return line_title(obj)


class ClaimForm(forms.Form):
    reference = forms.CharField(
        label="Claim number", max_length=40, help_text="The customer's, or your own. Printed on bills and letters."
    )
    received = date_field(happened=True, label="Claim received")
    bill_received = date_field(
        happened=True, label="The customer got the bill on", help_text="Any limit on claims runs from then."
    )
    amount = money_field("Amount claimed")
    withheld = _paid_or_withheld("If a part was paid and a part withheld, enter two claims.")
    lines = LinesField(
        InvoiceLine.objects.none(),
        required=False,
        help_text="Only a correction of the lines that you choose will count towards this claim. "
        "If you choose none, any correction of the invoice will.",
    )
    factor = forms.ChoiceField(label="Factor in question", choices=[("", "None"), *choices(Factor)], required=False)
    grounds = _text(help_text=STAFF_ONLY)
    answer_by = date_field(required=False, help_text="Your own target. Left blank, it is 30 days after the claim.")

    def __init__(self, invoice: Invoice | Entry, **kwargs: Any) -> None:
        """`invoice` can also be the ledger entry of an opening balance or a late charge."""
        billed = invoice.bill_date if isinstance(invoice, Invoice) else invoice.date
        super().__init__(initial={"received": invoice.account.company.local_date(), "bill_received": billed}, **kwargs)
        self.all_lines = invoice.lines.all() if isinstance(invoice, Invoice) else InvoiceLine.objects.none()
        self.fields["lines"].queryset = self.all_lines  # type: ignore[attr-defined]
        if isinstance(invoice, Entry):
            del self.fields["lines"], self.fields["factor"]

    @cached_property
    def line_rows(self) -> str:
        """Built here, as a template is slow over thousands of lines."""
        chosen = set(self["lines"].value() or ()) if "lines" in self.fields else set()
        return format_html_join("\n", _LINE_ROW, (_cells(line, str(line.pk) in chosen) for line in self.all_lines))


def _cells(line: InvoiceLine, is_chosen: bool) -> tuple[object, ...]:
    box = (line.pk, line.amount, line_title(line), "checked" if is_chosen else "")
    what = (describe(line), label(line.jurisdiction), label(line.element))
    where = (f"{line.period:%Y-%m}", line.end_office, line.cic or line.carrier_ocn)
    return *box, *where, *what, f"{line.quantity:,}", dollars(line.amount)


class DecisionLetterForm(forms.Form):
    reasons = _text(label="Our reasons", help_text="Printed on the letter. Leave out anything meant only for staff.")


class WithdrawForm(forms.Form):
    day = date_field(happened=True, label="Date")
    decision = _text(label="Why")


class ResolveForm(forms.Form):
    day = date_field(
        happened=True, label="Date", help_text="Of the credit or refund. Interest runs up to and including it."
    )
    allowed = money_field("Amount allowed to the customer", Decimal(0), help_text="Zero if the company wins it all.")
    withheld = _paid_or_withheld("As things stand today.")
    remedy = forms.ChoiceField(
        label="Given as",
        help_text="If a rate, factor or call file is at fault, fix it too. Its correction takes the credit's place.",
    )
    refund_reference = forms.CharField(label="Check or wire number", max_length=60, required=False, help_text=PRINTED)
    corrected_by = forms.ModelChoiceField(Invoice.objects.none(), required=False)
    other_cause = forms.BooleanField(label="Those corrections had another cause", required=False)
    decision = _text(help_text="You can edit it before it is printed on the decision letter.")

    def __init__(self, dispute: Dispute, **kwargs: Any) -> None:
        super().__init__(initial={"day": dispute.company.local_date(), "withheld": dispute.withheld}, **kwargs)
        entries = ledger(dispute.account)
        credits = correcting_invoices(dispute, entries)
        fields: dict[str, Any] = self.fields
        if corrected := amount_of(corrected_since(dispute, entries)):
            fields["other_cause"].help_text = (
                f"Corrections since the claim have given back {dollars(corrected)}. "
                "Unless you tick this, that counts towards the amount allowed."
            )
        else:
            del fields["other_cause"]
        fields["remedy"].choices = [c for c in Dispute.Remedy.choices if credits or c[0] != Dispute.Remedy.CORRECTION]
        if credits:
            fields["corrected_by"].queryset = Invoice.objects.filter(pk__in=[invoice.pk for invoice in credits])
            fields["corrected_by"].help_text = " ".join(
                f"{invoice} has credited {dollars(credit)} of the invoice in dispute."
                for invoice, credit in credits.items()
            )
        else:
            del fields["corrected_by"]
