"""Where the old system stopped, and what each account owed it."""

from collections.abc import Iterator
from datetime import date

from django import forms
from django.db import transaction
from django.db.models import Min, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from backoffice.moving_in.grids import GridRow, TableRow, account_choices, cell, choice, grid_page
from common.admin import actor_of, posted, require
from common.fields import PeriodFormField
from common.models import Actor
from common.periods import add_months, period_of
from common.refusals import Refusal
from factors.carriers.locks import lock_accounts
from factors.carriers.models import Account, Company
from rating.bills.models import Invoice
from rating.bills.operations import discard_draft


class HandoverForm(forms.Form):
    billed_through = PeriodFormField(
        label="What is the last month of usage that the old system billed?",
        help_text="Meetpoint bills from the month after. For a parallel run, give the month before the one to compare.",
    )
    circuits_billed_ahead = forms.TypedChoiceField(
        label="Did that bill carry the next month's circuits, in advance?",
        choices=[("yes", "Yes. Do not bill that month's circuits again."), ("no", "No, or there are no circuits.")],
        coerce=lambda answer: answer == "yes",
        widget=forms.RadioSelect,
    )


class BalanceRow(GridRow):
    ban = choice("Account")
    reference = cell("Invoice", 12, help_text="The old system's number, by which the carrier pays. It is printed.")
    date = cell("Bill date", 10, required=True)
    amount = cell("Unpaid", 10, required=True, help_text="Negative for a credit balance.")
    due_date = cell("Due date", 10, help_text="Left blank, it incurs no late charge.")

    def table_rows(self) -> Iterator[TableRow]:
        yield TableRow("opening_balances", self.cleaned_data)


def unbilled_accounts(company: Company) -> QuerySet[Account]:
    return company.accounts.filter(closed_periods=None)


@transaction.atomic
def hand_over(company: Company, billed_through: date, circuits_billed_ahead: bool, actor: Actor) -> None:
    """For the accounts that we have never billed. One that starts later was not the old system's."""
    lock_accounts(company=company.pk)
    accounts = list(unbilled_accounts(company).filter(start__lte=add_months(billed_through, 1)))
    if not accounts:
        raise Refusal(f"No account that is still to be billed starts by {add_months(billed_through, 1)}.")
    for account in accounts:
        if (account.billed_through, account.circuits_billed_ahead) != (billed_through, circuits_billed_ahead):
            account.billed_through, account.circuits_billed_ahead = billed_through, circuits_billed_ahead
            account.store(actor, "Where the old system stopped")
    # These are what a parallel run leaves behind.
    for draft in Invoice.objects.filter(account__in=accounts, period__lte=billed_through):
        discard_draft(draft)


def old_system(request: HttpRequest, key: int) -> HttpResponse:
    require(request, "carriers.change_account", "receivables.adjust_balance")
    company = get_object_or_404(Company, pk=key)
    accounts, form = unbilled_accounts(company), None
    if start := accounts.aggregate(first=Min("start"))["first"]:
        initial: dict[str, object] = {"billed_through": add_months(period_of(start), -1)}
        if answered := accounts.exclude(billed_through=None).first():
            ahead = "yes" if answered.circuits_billed_ahead else "no"
            initial = {"billed_through": answered.billed_through, "circuits_billed_ahead": ahead}
        form = HandoverForm(**posted(request), initial=initial)

    def answer() -> None:
        if form:
            hand_over(company, **form.cleaned_data, actor=actor_of(request))

    first = "Say where the old system stopped." if form else "No account here is still billed by the old system."
    return grid_page(
        request,
        company,
        "The old system",
        BalanceRow,
        intro=f"{first} List its unpaid bills below. They become the opening balances.",
        submit="Save",
        choices={"ban": account_choices(company)},
        questions=form,
        answer=answer,
    )
