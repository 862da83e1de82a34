from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import reverse

from common.admin import ReadOnlyAdmin, actor_of, form_page, page, posted, require
from common.fields import PeriodFormField
from common.links import link
from common.refusals import Refusal
from factors.carriers.models import Company
from rating.bills.admin.bulk import chosen
from rating.bills.admin.invoices import InvoiceAdmin
from rating.bills.models import Invoice
from rating.deliveries import operations
from rating.deliveries.models import Delivery
from rating.deliveries.queries import unsent


class PeriodForm(forms.Form):
    period = PeriodFormField()
    company = forms.ModelChoiceField(Company.objects.all(), required=False, empty_label="All")


class AddressForm(forms.Form):
    to = forms.EmailField(max_length=254)


class ChosenForm(forms.Form):
    invoices = forms.RegexField(r"\A\d{1,18}( \d{1,18})*\Z", widget=forms.HiddenInput)
    again = forms.BooleanField(label="Send a copy of those that were emailed before", required=False)


def _confirmation(invoices: Sequence[Invoice]) -> dict[str, Any]:
    return {
        "invoices": invoices,
        "waiting": set(unsent().filter(pk__in=[invoice.pk for invoice in invoices]).values_list("pk", flat=True)),
        "action": reverse("admin:deliveries_delivery_of_chosen"),
        "intro": "Each invoice goes to its account's recipients, as PDF and spreadsheet.",
        "submit": "Send",
    }


@admin.action(description="Email to the carriers", permissions=["email"])
def email_chosen(_: InvoiceAdmin, request: HttpRequest, ticked: QuerySet[Invoice]) -> HttpResponse | None:
    if not (invoices := chosen(request, ticked, Invoice.Status.ISSUED)):
        return None
    form = ChosenForm(initial={"invoices": " ".join(str(invoice.pk) for invoice in invoices)})
    return page(request, "deliveries/chosen.html", "Email invoices", form=form, **_confirmation(invoices))


# The bills cannot import their emails, so the action joins their list from here.
InvoiceAdmin.actions.append(email_chosen)


@admin.register(Delivery)
class DeliveryAdmin(ReadOnlyAdmin):
    list_display = ["bill", "to", "state", "tried_at", "resend", "actor", "error"]
    list_display_links = None
    list_select_related = ["invoice", "actor"]
    list_filter = ["state", "invoice__company"]
    search_fields = ["invoice__number", "invoice__ban", "to"]

    def routes(self) -> dict[str, Any]:
        return {"invoice/<int:invoice_id>/": self.of_invoice, "chosen/": self.of_chosen}

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("deliveries.add_delivery")

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, "deliveries.add_delivery")

        def perform(data: dict[str, Any]) -> str:
            period, company = data["period"], data["company"]
            if not unsent(period, company and company.pk).exists():
                raise Refusal(f"No issued invoice for {period:%Y-%m} is unsent.")
            return operations.send_period(period, actor_of(request), company).get_absolute_url()

        form = PeriodForm(initial=request.GET.dict(), **posted(request))
        intro = "Each issued invoice that has not gone yet is sent to its account's recipients, as PDF and spreadsheet."
        return form_page(request, "Email a period's invoices", form, perform, submit="Send", intro=intro)

    def of_chosen(self, request: HttpRequest) -> HttpResponse:
        require(request, "deliveries.add_delivery", "bills.view_invoice")
        form = ChosenForm(**posted(request))
        if not form.is_valid():
            return HttpResponseRedirect(reverse("admin:bills_invoice_changelist"))
        keys = form.cleaned_data["invoices"].split()
        invoices = list(Invoice.objects.filter(pk__in=keys, status=Invoice.Status.ISSUED).select_related("account"))

        def perform(data: dict[str, Any]) -> str:
            return operations.send_chosen(invoices, actor_of(request), data["again"]).get_absolute_url()

        context = _confirmation(invoices)
        return form_page(request, "Email invoices", form, perform, template="deliveries/chosen.html", **context)

    def of_invoice(self, request: HttpRequest, invoice_id: int) -> HttpResponse:
        """An invoice's record of delivery, and the form to send it."""
        may_send = self.has_add_permission(request)
        if not self.has_view_permission(request) or (request.method == "POST" and not may_send):
            raise PermissionDenied
        invoice = get_object_or_404(Invoice, pk=invoice_id, status=Invoice.Status.ISSUED)
        deliveries = list(invoice.deliveries.select_related("actor"))
        return form_page(
            request,
            f"Emails of invoice {invoice}",
            AddressForm(initial={"to": next(iter(invoice.account.recipients), "")}, **posted(request)),
            lambda data: operations.send_one(invoice, data["to"], actor_of(request)).get_absolute_url(),
            submit="Send again" if deliveries else "Send",
            template="deliveries/invoice.html",
            invoice=invoice,
            deliveries=deliveries,
            may_send=may_send,
        )

    @admin.display(description="Invoice", ordering="invoice__number")
    def bill(self, delivery: Delivery) -> str:
        return link(reverse("admin:deliveries_delivery_of_invoice", args=[delivery.invoice_id]), delivery.invoice)
