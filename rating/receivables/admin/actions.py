"""What a clerk can do to an account or to one of its entries, and when."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from factors.carriers.models import Account
from factors.tariffs.terms import Terms
from rating.receivables import deposits, notices, operations, payments, reminders
from rating.receivables.admin import forms
from rating.receivables.allocation import standing_of
from rating.receivables.faces import total
from rating.receivables.models import Entry, Kind

RECORD, ADJUST = "receivables.enter_payment", "receivables.adjust_balance"


@dataclass(frozen=True, slots=True)
class Books:
    """An account as it stands."""

    account: Account
    entries: Sequence[Entry]
    terms: Terms
    today: date


@dataclass(frozen=True, slots=True)
class Action:
    """`applies` is given the books and then the subject, an account or an entry, which `operation` takes first."""

    title: str
    permission: str
    form: type[forms.LedgerForm]
    operation: Callable[..., Any]
    applies: Callable[[Books, Any], object] = lambda books, subject: True
    intro: str = ""


def _may_give_notice(books: Books, account: Account) -> object:
    return notices.grounds(account, books.entries, books.today, returned_check=True)


ON_ACCOUNT = {
    # The remittance page does this, so it has no button. Its address was released, and still works.
    "payment": Action("Record a payment", RECORD, forms.PaymentForm, payments.record_payment, lambda books, _: False),
    "advance": Action(
        "Take an advance payment",
        RECORD,
        forms.AdvanceForm,
        payments.record_advance,
        lambda books, _: books.terms.advance_payment_months is not None,
        "It is credited in full on the next bill.",
    ),
    "deposit": Action(
        "Take a deposit",
        RECORD,
        forms.DepositForm,
        deposits.take_deposit,
        lambda books, _: books.terms.deposit_months is not None,
        "It is held apart from the balance, and earns interest until it is returned.",
    ),
    "credit": Action(
        "Give a credit",
        ADJUST,
        forms.CreditForm,
        operations.credit,
        intro="For a wrong rate, factor or call file, fix that instead: the next bill re-rates and corrects it.",
    ),
    "refund": Action(
        "Refund a credit balance",
        ADJUST,
        forms.RefundForm,
        operations.refund,
        lambda books, _: total(books.entries) < 0,
    ),
    "write-off": Action(
        "Write off",
        ADJUST,
        forms.WriteOffForm,
        operations.write_off,
        lambda books, _: total(books.entries) > 0,
        "The sum goes to bad debt and incurs no more late charges. "
        "A later credit for the bill reduces it, and so does a payment that names the bill.",
    ),
    "opening": Action(
        "Enter an opening balance",
        ADJUST,
        forms.OpeningForm,
        operations.set_opening_balance,
        lambda books, _: not standing_of(books.entries, Kind.INVOICE) or books.account.billed_through,
        "What the customer owed in the earlier system.",
    ),
    "remind": Action(
        "Write a reminder",
        "receivables.add_reminder",
        forms.ReminderForm,
        reminders.remind,
        lambda books, account: reminders.arrears_of(account, books.entries, books.today).items,
        "It lists what is past due, except sums under an open claim. You can then print it or email it.",
    ),
    "notice": Action(
        "Give notice of discontinuance",
        "receivables.add_notice",
        forms.NoticeForm,
        notices.give_notice,
        _may_give_notice,
        "This records the notice and keeps its letter, to print or email. Sums under an open claim are left out.",
    ),
}

ON_ENTRY = {
    "returned": Action(
        "Mark as returned unpaid",
        RECORD,
        forms.ReturnedCheckForm,
        payments.return_check,
        lambda books, entry: payments.is_returnable(entry, books.entries),
        "Every part of the remittance is owed again, on every BAN, as if it had never been paid. "
        "This account incurs the tariff's returned check charge, if it has one.",
    ),
    "return": Action(
        "Return the deposit",
        ADJUST,
        forms.DepositReturnForm,
        deposits.return_deposit,
        lambda books, entry: entry in deposits.held(books.entries),
        "It earns simple interest up to and including that day.",
    ),
    "reverse": Action(
        "Reverse",
        ADJUST,
        forms.ReverseForm,
        operations.reverse,
        lambda books, entry: not operations.why_not_reversible(entry, books.entries),
        "The entry stays in the ledger, followed by its opposite. A late charge that you reverse is waived for good. "
        "Reverse a refund only if the money never left the bank.",
    ),
}
