from typing import Any

from django import forms

from backoffice.filings.answers import SUBJECTS
from common.admin import RecordForm, date_field
from factors.carriers.models import Account, Company
from factors.filings.models import ENTERED, Filing
from rating.bills.models import Invoice


class FilingForm(RecordForm):
    reason_required = True
    received = date_field(happened=True, help_text="The day that it reached the company, which decides when it counts.")
    effective = date_field(required=False, help_text="Only for the company's PVU, or a filing from another system.")

    class Meta:
        model = Filing
        fields = ENTERED
        help_texts = {"acna": "Blank only for the company's own PVU.", "code": "Blank for all of the ACNA's."}


class BoardForm(forms.Form):
    day = date_field(label="As of", required=False)
    company = forms.ModelChoiceField(Company.objects.all(), required=False, empty_label="All")
    factor = forms.ChoiceField(choices=[("PIU", "PIU"), ("PVU", "PVU")], required=False)


class FactorsForm(forms.Form):
    day = date_field(label="Factors on", required=False)
    subject = forms.TypedChoiceField(
        label="Chart", choices=[(n, subject.name) for n, subject in enumerate(SUBJECTS)], coerce=int, required=False
    )
    carrier = forms.ChoiceField(label="CIC or OCN", required=False)
    invoice = forms.ModelChoiceField(
        Invoice.objects.none(), label="On file at the bill", required=False, empty_label="None"
    )

    def __init__(self, data: Any, account: Account, carriers: list[str], may_view_bills: bool) -> None:
        super().__init__(data, label_suffix="")
        self.fields["carrier"].choices = [(name, name or "Any other") for name in carriers]  # type: ignore[attr-defined]
        self.fields["invoice"].queryset = account.invoices.filter(status=Invoice.Status.ISSUED)  # type: ignore[attr-defined]
        self.fields["invoice"].label_from_instance = lambda bill: f"{bill}, for {bill.period:%Y-%m}"  # type: ignore[attr-defined]
        if len(carriers) == 1:
            del self.fields["carrier"]
        if not may_view_bills:
            del self.fields["invoice"]
