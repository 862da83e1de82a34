"""Get started: from an empty installation to a first bill, one step at a time."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from backoffice.moving_in.grids import setup_url
from backoffice.moving_in.steps import TASKS_SHOWN, Button, Step, steps
from common.admin import page, require
from common.links import add_url, url_of
from factors.carriers.models import Company
from factors.tariffs.models import Tariff


class Shown(NamedTuple):
    step: Step
    # Each button once, with what it would fix.
    tasks: list[tuple[Button, list[str]]]
    is_next: bool


def _chosen(request: HttpRequest, name: str, tariffs: list[Tariff]) -> Tariff | None:
    return next((tariff for tariff in tariffs if str(tariff.pk) == request.GET.get(name)), None)


def _opening_steps(company: Company | None, tariff: Tariff | None, federal: Tariff | None) -> list[Step]:
    """Until the company is saved, the address remembers the tariffs."""
    chosen = {name: each.pk for name, each in (("tariff", tariff), ("federal_tariff", federal)) if each}
    here = setup_url(company) if company else reverse("setup", query={"company": "new", **chosen})
    own = "Enter my own tariff", reverse("admin:tariffs_tariff_new", query={"next": here})
    new_federal = reverse("admin:tariffs_tariff_new_federal", query={"like": tariff.pk if tariff else "", "next": here})
    first = Step("Your state tariff", "Its terms, as a dozen plain questions. Its rates come later.")
    second = Step("Your federal tariff", "It holds your interstate rates.", optional=True)
    third = Step("Your company", "The LEC that sends the bills, and where carriers are to pay.", table="companies")

    if tariff is None:
        return [replace(first, missing=[("", own)])]
    terms = "Review its terms", reverse("admin:tariffs_tariff_terms", args=[tariff.pk], query={"next": here})
    first = replace(first, done=tariff.name, more=terms)
    if federal:
        second = replace(second, done=federal.name)
    else:
        skip = "Skip this to keep your interstate rates with the state tariff."
        after = " Once it is added, name it on the company's page." if company else ""
        second = replace(second, missing=[(skip + after, ("Enter my federal tariff", new_federal))])
    if company:
        unpayable = "" if company.remit_to or company.address else " Its invoices do not yet say where to pay."
        third = replace(third, done=f"{company}.{unpayable}", more=("Open the company", url_of(company)))
    else:
        add = add_url("carriers_company", next=reverse("setup"), **chosen)
        third = replace(third, missing=[("", ("Add my company", add))])
    return [first, second, third]


def _in_sequence(listed: list[Step]) -> list[Shown]:
    """The next step is the first one left to do. An optional step is passed once a later, required one is done."""
    last_done = max((index for index, step in enumerate(listed) if not (step.missing or step.optional)), default=-1)
    left = (i for i, step in enumerate(listed) if step.missing and (i > last_done or not step.optional))
    coming = next(left, None)
    shown = []
    for index, step in enumerate(listed):
        by_button = groupby(step.missing, lambda task: task[1])
        tasks = [(button, [text for text, _ in alike][:TASKS_SHOWN]) for button, alike in by_button]
        shown.append(Shown(step, tasks[:TASKS_SHOWN], index == coming))
    return shown


def setup(request: HttpRequest) -> HttpResponse:
    require(request, "carriers.add_company")
    companies, tariffs = list(Company.objects.order_by("pk")), list(Tariff.objects.all())
    wanted = request.GET.get("company")
    latest = companies[-1] if companies and wanted != "new" else None
    company = next((each for each in companies if str(each.pk) == wanted), latest)
    if company:
        today = company.on(company.local_date())
        listed = _opening_steps(company, today.tariff, today.federal_tariff) + steps(company)
    else:
        listed = _opening_steps(None, _chosen(request, "tariff", tariffs), _chosen(request, "federal_tariff", tariffs))
    context = {
        "companies": companies,
        "company": company,
        "steps": _in_sequence(listed),
        "tariffs": tariffs if len(listed) == 1 else [],
    }
    return page(request, "backoffice/setup.html", "Get started", **context)
