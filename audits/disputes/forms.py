"""A field has the name of the operation's argument."""

from decimal import Decimal
from typing import Any

from django import forms

from audits.disputes.models import Dispute
from audits.disputes.queries import correcting_invoices, line_title
from common.admin import date_field
from common.money import dollars
from common.vocabulary import Factor, choices
from rating.bills.models import Invoice, InvoiceLine
from rating.receivables.admin.forms import money_field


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
    number = forms.CharField(label="Invoice number", max_length=80)


class LinesField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, obj: InvoiceLine) -> str:
        return line_title(obj)


class ClaimForm(forms.Form):
    reference = forms.CharField(label="Claim number", max_length=40, help_text="The customer's, or one of your own.")
    received = date_field(happened=True, label="Claim received")
    bill_received = date_field(
        happened=True, label="The customer got the bill on", help_text="Any limit on claims runs from then."
    )
    amount = money_field("Amount claimed")
    withheld = _paid_or_withheld("If a part was paid and a part withheld, enter two claims.")
    lines = LinesField(
        InvoiceLine.objects.none(),
        required=False,
        widget=forms.SelectMultiple({"size": 8}),
        help_text="Choose none if the claim is against the invoice as a whole.",
    )
    factor = forms.ChoiceField(label="Factor in question", choices=[("", "None"), *choices(Factor)], required=False)
    grounds = _text()
    answer_by = date_field(required=False, help_text="Your own target. Left blank, it is 30 days after the claim.")

    def __init__(self, invoice: Invoice, **kwargs: Any) -> None:
        super().__init__(
            initial={"received": invoice.company.local_date(), "bill_received": invoice.bill_date}, **kwargs
        )
        self.fields["lines"].queryset = invoice.lines.all()  # type: ignore[attr-defined]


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
        help_text="If a rate, factor or call file is at fault, fix it and resolve this once the next bill has "
        "corrected it. A credit now would be given a second time by that correction.",
    )
    refund_reference = forms.CharField(label="Check or wire number", max_length=60, required=False)
    corrected_by = forms.ModelChoiceField(Invoice.objects.none(), required=False)
    decision = _text()

    def __init__(self, dispute: Dispute, **kwargs: Any) -> None:
        super().__init__(initial={"day": dispute.invoice.company.local_date(), "withheld": dispute.withheld}, **kwargs)
        credits = correcting_invoices(dispute)
        fields: dict[str, Any] = self.fields
        fields["remedy"].choices = [c for c in Dispute.Remedy.choices if credits or c[0] != Dispute.Remedy.CORRECTION]
        if credits:
            fields["corrected_by"].queryset = Invoice.objects.filter(pk__in=[invoice.pk for invoice in credits])
            fields["corrected_by"].help_text = " ".join(
                f"{invoice} has credited {dollars(credit)} for the periods in dispute."
                for invoice, credit in credits.items()
            )
        else:
            del fields["corrected_by"]
