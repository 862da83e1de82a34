from base64 import b64encode
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse

from common.admin import actor_of, form_page, posted
from common.refusals import Refusal
from factors.carriers.models import Company
from rating.bills import logos
from rating.bills.models import Logo


class LogoForm(forms.Form):
    company = forms.ModelChoiceField(Company.objects.all(), empty_label=None)
    file = forms.FileField(
        label="Logo",
        required=False,
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
        help_text="A PNG or JPEG picture of up to 5 MB. Printed on invoices, half an inch tall.",
    )
    remove = forms.BooleanField(label="Print no logo", required=False)


def logo_page(request: HttpRequest) -> HttpResponse:
    def perform(data: dict[str, Any]) -> str:
        company, file = data["company"], data["file"]
        if bool(file) == data["remove"]:
            raise Refusal("Choose a picture, or tick the box to print no logo.")
        if file:
            logos.set_logo(company, file, file.name, actor_of(request))
        else:
            logos.remove_logo(company, actor_of(request))
        messages.success(request, f"The next invoices of {company} will show {'this' if file else 'no'} logo.")
        return request.path

    present = ((company, Logo.in_use(company)) for company in Company.objects.all())
    shown = [(company, b64encode(logo.image).decode()) for company, logo in present if logo]
    form = LogoForm(**posted(request), initial=request.GET.dict())
    intro = "An invoice that is issued already keeps the logo that it had."
    return form_page(
        request, "Invoice logo", form, perform, submit="Save", intro=intro, template="bills/logo.html", logos=shown
    )
