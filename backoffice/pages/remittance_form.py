"""The form on which a check or transfer is split among a payer's open items."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q

from audits.disputes.operations import DISPUTABLE
from audits.disputes.short_payments import Shortfall
from common.admin import date_field
from common.money import ZERO, dollars
from factors.carriers.models import Account, Company, Customer
from rating.receivables.admin.forms import money_field
from rating.receivables.proposals import Payable
from rating.receivables.remittances import Share


class CheckForm(forms.Form):
    """What the check or the bank's advice says."""

    payer = forms.ModelChoiceField(Customer.objects.all())
    company = forms.ModelChoiceField(Company.objects.all(), label="Paid to", empty_label=None)
    received = date_field(happened=True, help_text="The day on which the funds were available.")
    total = money_field()
    reference = forms.CharField(max_length=60, help_text="The check or transfer number. Printed on the next bill.")
    other_bans = forms.CharField(
        label="Other BANs that it pays", required=False, max_length=1000, help_text="Such as an affiliate's."
    )

    def clean(self) -> None:
        payer, company = self.cleaned_data.get("payer"), self.cleaned_data.get("company")
        if payer and company:
            bans = re.findall(r"[^\s,;]+", self.cleaned_data.get("other_bans", ""))
            found = company.accounts.filter(Q(acna__customer=payer) | Q(ban__in=bans))
            self.cleaned_data["accounts"] = accounts = list(found.select_related("company", "acna__customer"))
            if unknown := sorted(set(bans) - {account.ban for account in accounts}):
                self.add_error("other_bans", f"{company} has no account {unknown[0]}.")
            elif not accounts:
                self.add_error("payer", f"{payer} has no account with {company}.")


class ItemRow(NamedTuple):
    item: Payable
    amount: forms.BoundField
    claim: forms.BoundField | None


class SplitForm(forms.Form):
    credit = money_field("Credit on account", ZERO, required=False)
    credit_account = forms.TypedChoiceField(label="The account that keeps the credit", coerce=int, required=False)
    claim_reference = forms.CharField(
        label="Claim number",
        max_length=30,
        required=False,
        help_text="The customer's, or else the check's number. Printed on bills and letters.",
    )
    grounds = forms.CharField(
        max_length=5000,
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text="Why the customer paid short. It is not printed.",
    )

    def __init__(self, accounts: list[Account], items: list[Payable], may_claim: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.accounts, self.items, self.may_claim = {account.pk: account for account in accounts}, items, may_claim
        self.fields["credit_account"].choices = list(self.accounts.items())  # type: ignore[attr-defined]
        self.fields["credit"].widget.attrs |= {"data-part": "", "size": 12, "aria-label": "Credit on account"}
        self.fields["credit_account"].widget.attrs["aria-label"] = self.fields["credit_account"].label
        for item in items:
            key, name = item.entry.pk, f"{item.entry.label} of {item.account}"
            self.fields[f"pay-{key}"] = amount = money_field(least=ZERO, required=False)
            amount.widget.attrs |= {"aria-label": f"Apply to {name}", "data-part": item.undisputed, "size": 12}
            if may_claim and item.undisputed and item.entry.kind in DISPUTABLE:
                box = forms.CheckboxInput({"aria-label": f"Claim the rest of {name}", "data-claim": ""})
                self.fields[f"claim-{key}"] = forms.BooleanField(required=False, widget=box)

    def rows(self) -> list[ItemRow]:
        claims = {name: self[name] for name in self.fields if name.startswith("claim-")}
        return [
            ItemRow(item, self[f"pay-{item.entry.pk}"], claims.get(f"claim-{item.entry.pk}")) for item in self.items
        ]

    def _applied(self, item: Payable) -> Decimal:
        return self.cleaned_data.get(f"pay-{item.entry.pk}") or ZERO

    def shares(self) -> list[Share]:
        shares = [Share(item.account, self._applied(item), item.entry) for item in self.items if self._applied(item)]
        if credit := self.cleaned_data["credit"]:
            shares.append(Share(self.accounts[self.cleaned_data["credit_account"] or min(self.accounts)], credit))
        return shares

    def shortfalls(self) -> list[Shortfall]:
        claimed = [item for item in self.items if self.cleaned_data.get(f"claim-{item.entry.pk}")]
        return [Shortfall(item.entry, item.undisputed - self._applied(item)) for item in claimed]

    def clean(self) -> None:
        for item in self.items:
            if self._applied(item) > item.most:
                text = f"Only {dollars(item.most)} is open. Put the rest on another item, or on account."
                self.add_error(f"pay-{item.entry.pk}", text)
        for shortfall in self.shortfalls():
            if shortfall.amount <= 0:
                self.add_error(f"pay-{shortfall.item.pk}", "This is not paid short, so there is nothing to claim.")
        if self.shortfalls() and not self.cleaned_data.get("grounds"):
            self.add_error("grounds", "Say why the customer paid short.")
        if any(value and name not in self.fields for name, value in self.data.items() if name.startswith("pay-")):
            raise ValidationError("An item that you applied money to is no longer listed. Check the split again.")
