"""The confirmation of issuing, for one draft or a period's."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from common.admin import date_field
from common.money import ZERO, dollars
from factors.carriers.models import Company
from rating.approvals.gate import Act, is_required
from rating.bills.models import Invoice
from rating.bills.run.corrected import corrections_of_draft
from rating.bills.run.rulebook import fingerprint
from rating.receivables.queries import face

ACCOUNTS_NAMED = 10


def totals_due(drafts: Sequence[Invoice], bill_date: date) -> dict[int, Decimal]:
    """By account. A bill's date decides which payments and late charges it shows."""
    return {
        draft.account_id: draft.total_due
        if draft.bill_date == bill_date
        else face(draft.account, bill_date, corrections_of_draft(draft)).carried + draft.current_charges
        for draft in drafts
    }


def approval_notice(drafts: Sequence[Invoice]) -> str:
    """Blank unless issuing these would only ask for a second person's approval."""
    companies = Company.objects.filter(pk__in={draft.company_id for draft in drafts})
    if names := "; ".join(str(company) for company in companies if is_required(Act.ISSUE, company)):
        return f"A second person must approve the bills of {names}. This asks for that, and approving issues them."
    return ""


def _token(totals: dict[int, Decimal]) -> str:
    return fingerprint(sorted((account, f"{amount:.2f}") for account, amount in totals.items()))


class IssueForm(forms.Form):
    """Valid only once its user has seen the totals due that its bill date gives. They are then in `totals`."""

    bill_date = date_field(help_text="The due date, the payments shown and any late charge follow from it.")
    seen = forms.CharField(widget=forms.HiddenInput)
    seen_totals = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, drafts: Sequence[Invoice], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.drafts = drafts
        self.totals = {draft.account_id: draft.total_due for draft in drafts}

    @property
    def total_due(self) -> str:
        """The drafts' own, until the form has been cleaned."""
        return dollars(sum(self.totals.values(), ZERO))

    def clean(self) -> dict[str, Any]:
        if (bill_date := self.cleaned_data.get("bill_date")) is None:
            return self.cleaned_data
        shown, drafted = self.cleaned_data.get("seen_totals") or _token(self.totals), self.total_due
        self.totals = totals_due(self.drafts, bill_date)
        if _token(self.totals) == shown:
            return self.cleaned_data
        self.data = {**{name: self.data.get(name) for name in self.data}, "seen_totals": _token(self.totals)}
        changed = [
            f"{draft.ban}: {dollars(self.totals[draft.account_id])}, where its draft has {dollars(draft.total_due)}"
            for draft in self.drafts
            if self.totals[draft.account_id] != draft.total_due
        ]
        if more := changed[ACCOUNTS_NAMED:]:
            changed[ACCOUNTS_NAMED:] = [f"And {len(more):,} more."]
        heading = (
            f"Nothing is issued yet. With a bill date of {bill_date}, the total due is {self.total_due}. "
            f"As drafted it is {drafted}. Confirm again to issue with this date."
        )
        raise forms.ValidationError("\n".join([heading, *changed]))
