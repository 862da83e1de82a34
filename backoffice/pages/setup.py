"""From an empty installation to a first bill, saying at each step what is missing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db.models import Min
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from backoffice.pages.close import close_url, month_to_close
from common.admin import page, require
from common.links import add_url
from common.periods import period_of
from common.vocabulary import Factor, Jurisdiction, Unit, label
from factors.carriers.models import Acna, CarrierCode, Company, Customer, Office
from factors.filings.models import Filing, VoipStatistic
from factors.tariffs.models import Tariff
from factors.tariffs.queries import terms_on
from factors.tariffs.terms import PvuDefault, VoipPricing
from rating.bills.models import Invoice
from rating.rates.models import Rate
from rating.usage import totals
from rating.usage.models import UsageFile

Button = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Step:
    title: str
    about: str
    # What is still to do, each with its button.
    missing: list[tuple[str, Button]] = field(default_factory=list)
    table: str = ""
    optional: bool = False


def _add(text: str, model: str, **initial: object) -> Button:
    return text, add_url(model, next=reverse("setup"), **initial)


def missing_rates(company: Company, day: date) -> Iterator[tuple[str, Button]]:
    tariff, terms = company.tariff, terms_on(company.tariff, day)
    rows = list(Rate.objects.filter(tariff=tariff, account=None, service=""))

    def add(jurisdiction: str, element: str = "", unit: str = Unit.MINUTE) -> Button:
        fields = {"jurisdiction": jurisdiction, "element": element, "unit": unit}
        return _add(
            f"Add {label(element).lower() or 'a rate'}", "rates_rate", tariff=tariff.pk, effective=day, **fields
        )

    interstate = {row.element for row in rows if row.jurisdiction == Jurisdiction.INTERSTATE}
    mirrored = {row.element: row for row in rows if row.mirrors_interstate and row.element not in interstate}
    for element, row in mirrored.items():
        text = f"{tariff} {row.citation} prices {element} at the interstate rate, which it does not print."
        yield text, add(Jurisdiction.INTERSTATE, element, row.unit)
    needed = [Jurisdiction.INTRASTATE, *([] if mirrored else [Jurisdiction.INTERSTATE])]
    for jurisdiction in needed + ([Jurisdiction.VOIP] if terms.voip_pricing == VoipPricing.VOIP else []):
        if not any(row.jurisdiction == jurisdiction and row.unit == Unit.MINUTE for row in rows):
            yield f"{tariff} has no {jurisdiction} rate per minute.", add(jurisdiction)
    if terms.pvu_default == PvuDefault.STATE and not VoipStatistic.objects.filter(state=company.state):
        text = f"The default PVU comes from {company.state}'s VoIP statistics."
        yield text, _add("Add the statistics", "filings_voipstatistic", state=company.state, effective=day)


def _carriers(company: Company, day: date) -> Iterator[tuple[str, Button]]:
    customer, acna = Customer.objects.last(), Acna.objects.last()
    if customer is None:
        yield "There is no customer.", _add("Add a customer", "carriers_customer")
    elif acna is None:
        yield f"{customer} has no ACNA.", _add("Add its ACNA", "carriers_acna", customer=customer.pk)
    elif not CarrierCode.objects.exists():
        yield f"{acna} has no CIC or OCN.", _add("Add its CIC", "carriers_carriercode", acna=acna.pk)
    elif not company.accounts.exists():
        yield (
            f"{acna} has no account.",
            _add("Open an account", "carriers_account", acna=acna.pk, company=company.pk, start=day),
        )


def steps(company: Company) -> list[Step]:
    day = company.accounts.aggregate(first=Min("start"))["first"] or month_to_close(company)

    def unless(done: object, text: str, button: Button) -> list[tuple[str, Button]]:
        return [] if done else [(text, button)]

    office = _add("Add an end office", "carriers_office", company=company.pk)
    piu = _add("Enter a filing", "filings_filing", company=company.pk, factor=Factor.PIU.value)
    upload = "Upload a call file", reverse("admin:usage_usagefile_add")
    close = "Open the monthly close", close_url(company, min(totals.versions(company), default=period_of(day)))
    filed = Filing.objects.filter(company=company).exists()
    billed = Invoice.objects.filter(company=company, status=Invoice.Status.ISSUED).exists()
    return [
        Step(
            "End offices",
            "A call's end office says whose it is.",
            unless(Office.objects.filter(company=company).exists(), "There is none.", office),
            "offices",
        ),
        Step(
            "Customers and accounts",
            "Customers are the IXCs and other carriers that you bill. A call's CIC leads to an ACNA and its account.",
            list(_carriers(company, day)),
            "carriers",
        ),
        Step("Rates", "A missing rate is never zero: its calls are held.", list(missing_rates(company, day)), "rates"),
        Step(
            "Factors",
            "With no filing, the tariff's defaults apply.",
            unless(filed, "There is none.", piu),
            "filings",
            True,
        ),
        Step(
            "Usage",
            "A call file holds your switch's call detail records (CDRs). Its layout is recognised from the file.",
            unless(UsageFile.objects.exists(), "There is no file.", upload),
        ),
        Step("The first bill", "Draft it, review it, then issue it.", unless(billed, "None has been issued.", close)),
    ]


def setup(request: HttpRequest) -> HttpResponse:
    require(request, "carriers.add_company")
    companies = list(Company.objects.select_related("tariff"))
    company = next(
        (c for c in companies if str(c.pk) == request.GET.get("company")), companies[-1] if companies else None
    )
    tariffs = [(t, _add("Choose", "carriers_company", tariff=t.pk)[1]) for t in Tariff.objects.all()]
    context = {
        "companies": companies,
        "company": company,
        "steps": steps(company) if company else [],
        "tariffs": tariffs,
    }
    return page(request, "backoffice/setup.html", "Getting started", **context)
