"""One box for a name, ACNA, CIC, OCN, BAN, CLLI, invoice, check or claim number."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Min, Q
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone

from audits.disputes.models import Dispute
from common.admin import page
from common.links import url_of
from common.money import dollars
from factors.carriers.models import Account, CarrierCode, Company, Customer, Office
from rating.bills.models import Invoice
from rating.receivables.models import Entry, Kind, Remittance

MOST = 20


class Hit(NamedTuple):
    permission: str
    kind: str
    name: object
    about: object
    url: str


def _customer(key: int) -> str:
    return reverse("admin:carriers_customer_overview", args=[key])


def hits(text: str) -> Iterator[Hit]:
    # People drop a code's leading zeros.
    code = text.upper().zfill(4)
    for c in Customer.objects.filter(Q(name__icontains=text) | Q(acnas__code=text.upper())).distinct()[:MOST]:
        yield Hit("carriers.view_customer", "Customer", c, "", _customer(c.pk))
    for own in CarrierCode.objects.filter(code=code).select_related("acna__customer"):
        owner = own.on(timezone.localdate()).acna.customer
        yield Hit("carriers.view_customer", own.kind.upper(), own.code, owner, _customer(owner.pk))
    for a in Account.objects.filter(ban__icontains=text).select_related("acna__customer", "company")[:MOST]:
        yield Hit(
            "carriers.view_customer",
            "Account",
            a,
            f"{a.acna.customer}, with {a.company}",
            _customer(a.acna.customer_id),
        )
    for company in Company.objects.filter(Q(name__icontains=text) | Q(ocn=code))[:MOST]:
        yield Hit("carriers.view_company", "Company", company, "", url_of(company))
    for office in Office.objects.filter(clli__icontains=text).select_related("company")[:MOST]:
        yield Hit(
            "carriers.view_office",
            "Office",
            office,
            office.on(timezone.localdate()).company or "Another carrier's",
            url_of(office),
        )
    for i in Invoice.objects.filter(number__icontains=text)[:MOST]:
        yield Hit(
            "bills.view_invoice",
            "Invoice",
            i,
            f"{i.customer_name}, {i.period:%B %Y}, {dollars(i.current_charges)}",
            url_of(i),
        )
    yield from _money(text)


def _money(text: str) -> Iterator[Hit]:
    # A check's number is often typed with or without its leading zeros.
    number = Q(reference__icontains=text) | Q(reference__endswith=text.lstrip("0") or text)
    checks = Remittance.objects.filter(number).annotate(payer=Min("parts__entry__account__acna__customer__name"))
    for check in checks.order_by("-received")[:MOST]:
        about = f"{check.payer}, {check.received}"
        yield Hit("receivables.view_remittance", "Remittance", check.reference, about, url_of(check))
    kinds = (Kind.REFUND, Kind.DEPOSIT, Kind.DEPOSIT_REFUNDED, Kind.OPENING)
    for entry in Entry.objects.filter(number, kind__in=kinds, reverses=None).select_related("account")[:MOST]:
        yield Hit("receivables.view_entry", "Ledger entry", entry, f"{entry.account}, {entry.date}", url_of(entry))
    for claim in Dispute.objects.filter(reference__icontains=text).select_related("invoice", "item")[:MOST]:
        yield Hit("disputes.view_dispute", "Claim", claim, dollars(claim.amount), url_of(claim))


def search(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "").replace("\0", "").strip()[:200]
    found = [hit for hit in hits(text) if request.user.has_perm(hit.permission)] if text else []
    # A payment's reference often quotes the invoice's number, and then it is the invoice that is meant.
    meant = [hit for hit in found if isinstance(hit.name, Invoice) and hit.name.number == text] or found
    if len({hit.url for hit in meant}) == 1:
        return HttpResponseRedirect(meant[0].url)
    return page(request, "backoffice/search.html", "Search", hits=found, search_text=text, most=MOST)
