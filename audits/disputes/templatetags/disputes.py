"""Links to claims, for the pages of the layers below."""

from typing import Any

from django import template
from django.db.models import Q

from audits.disputes.models import Dispute
from rating.bills.models import Invoice
from rating.receivables.models import Entry, Kind, Remittance

register = template.Library()


def _listed(context: template.Context, which: Q) -> dict[str, Any]:
    if not context["perms"]["disputes"]["view_dispute"]:
        return {}
    return {"claims": Dispute.objects.filter(which).select_related("invoice", "item")}


@register.inclusion_tag("disputes/links.html", takes_context=True)
def claims_on_invoice(context: template.Context, invoice: Invoice) -> dict[str, Any]:
    return _listed(context, Q(invoice=invoice))


@register.inclusion_tag("disputes/links.html", takes_context=True)
def claims_on_items_paid(context: template.Context, remittance: Remittance) -> dict[str, Any]:
    paid = Entry.objects.filter(pk__in=Entry.objects.filter(part__remittance=remittance).values("applies_to"))
    numbers = paid.filter(kind=Kind.INVOICE).values("reference")
    return _listed(context, Q(item__in=paid) | Q(invoice__number__in=numbers))
