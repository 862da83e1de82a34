"""A field has the name of the operation's argument."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms

from common.admin import date_field
from common.forms import number_field, percent_field
from common.money import CENT, dollars
from factors.carriers.models import Account
from rating.receivables.allocation import allocate, standing_of
from rating.receivables.deposits import Ground
from rating.receivables.models import BILLS, Entry, Kind, Reminder

STAFF_ONLY = "For your own records. It is not printed."
PRINTED = "Printed on the next bill and on statements."


def money_field(label: str = "Amount", least: Decimal | None = CENT, **options: Any) -> forms.DecimalField:
    return number_field(2, label=label, max_digits=13, min_value=least, **options)


def _reference(help_text: str = "The check or transfer number.", required: bool = True) -> forms.CharField:
    return forms.CharField(max_length=60, help_text=f"{help_text} {PRINTED}", required=required)


def _reason(required: bool = True, help_text: str = STAFF_ONLY) -> forms.CharField:
    return forms.CharField(max_length=200, required=required, help_text=help_text)


class LedgerForm(forms.Form):
    def __init__(self, account: Account, entries: Sequence[Entry], **kwargs: Any) -> None:
        super().__init__(initial=dict.fromkeys(("day", "received"), account.company.local_date()), **kwargs)
        if isinstance(field := self.fields.get("invoice"), forms.ChoiceField):
            allocation = allocate(entries)
            field.choices = [("", "The oldest first")] + [
                (bill.reference, f"{bill.label} of {bill.date}: {dollars(allocation.unpaid_on(bill))} unpaid")
                for bill in reversed(standing_of(entries, *BILLS))
                if bill.reference
            ]


class PaymentForm(LedgerForm):
    received = date_field(happened=True, label="Received", help_text="The day on which the funds were available.")
    amount = money_field()
    reference = _reference()
    invoice = forms.ChoiceField(required=False, help_text="Only if the customer names one.")


class AdvanceForm(LedgerForm):
    received = date_field(happened=True, label="Received")
    amount = money_field()
    reference = _reference()
    nonrecurring = money_field("The service's nonrecurring charges", Decimal(0), help_text="With special construction.")
    monthly = money_field("Its fixed charges for a month", Decimal(0))


class DepositForm(LedgerForm):
    received = date_field(happened=True, label="Received")
    amount = money_field()
    reference = _reference()
    ground = forms.ChoiceField(label="Asked because of", choices=Ground.choices)
    monthly = money_field("Estimated charges for a month", required=False, help_text="Blank to go by the latest bills.")


class CreditForm(LedgerForm):
    day = date_field(happened=True, label="Date")
    amount = money_field()
    invoice = forms.ChoiceField(required=False)
    reference = _reference("Your own number for it, so that it counts once.")
    reason = _reason(help_text=PRINTED)


class WriteOffForm(CreditForm):
    reason = _reason()


class RefundForm(LedgerForm):
    day = date_field(happened=True, label="Issued")
    amount = money_field()
    reference = _reference()
    reason = _reason(required=False)


class OpeningForm(LedgerForm):
    day = date_field(happened=True, label="As of")
    amount = money_field(least=None, help_text="Negative for a credit balance.")
    reference = _reference("The earlier system's invoice number. A balance with the same one is replaced.", False)
    due_date = date_field(label="Due date", help_text="Left blank, it incurs no late charge.", required=False)
    exempt = money_field("Taxes and late charges within it", Decimal(0), initial=Decimal("0.00"))


class NoticeForm(LedgerForm):
    day = date_field(
        happened=True,
        label="Given on",
        help_text="The day on which the customer is sent it. The waiting time runs from then.",
    )
    returned_check = forms.BooleanField(label="A check has come back after two attempts to collect it", required=False)

    def __init__(self, account: Account, entries: Sequence[Entry], **kwargs: Any) -> None:
        super().__init__(account, entries, **kwargs)
        if not standing_of(entries, Kind.RETURNED_CHECK):
            del self.fields["returned_check"]


class ReminderForm(LedgerForm):
    day = date_field(happened=True, label="Dated")
    stage = forms.TypedChoiceField(
        choices=[("", "The next in turn"), *Reminder.Stage.choices], coerce=int, empty_value=None, required=False
    )


class ReverseForm(LedgerForm):
    reason = _reason()


class ReturnedCheckForm(LedgerForm):
    day = date_field(happened=True, label="Returned on")
    reason = _reason(required=False)


class DepositReturnForm(LedgerForm):
    day = date_field(happened=True, label="Returned on")
    refund_reference = _reference("The refund's check or transfer number. Blank to credit the account.", False)
    percent = percent_field(
        label="Annual interest, in percent",
        required=False,
        help_text="Needed only if the tariff sets no rate.",
    )


class StatementForm(forms.Form):
    first = date_field(label="From")
    last = date_field(label="Through")
