from collections.abc import Iterator

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from backoffice.moving_in.grids import GridRow, TableRow, account_choices, cell, choice, grid_page
from common.admin import require
from common.vocabulary import Unit, label
from factors.carriers.models import Company
from rating.rates.queries import rates_in_effect


class CircuitRow(GridRow):
    ban = choice("Account")
    circuit = cell("Circuit", 18, required=True, help_text="Its ID, with a row for each element. Printed on invoices.")
    usoc = cell("USOC", 6, help_text="Tells apart the elements of one circuit. Printed on invoices.")
    element = choice("Element")
    quantity = cell("Quantity", 3, required=True, initial="1")
    start = cell("In service from", 10, required=True)
    miles = cell("Miles", 4, help_text="For an element that is charged by the mile.")
    billing_percentage = cell("Billing %", 4, help_text="Your share of those miles. Blank is 100.")
    piu = cell("PIU", 4, help_text="Only if the circuit has its own. Otherwise the carrier's filings apply.")

    def table_rows(self) -> Iterator[TableRow]:
        yield TableRow("facilities", self.cleaned_data)


def monthly_elements(company: Company) -> list[tuple[str, str]]:
    today = company.on(company.local_date())
    rates = rates_in_effect(today.tariff, today.federal_tariff)
    names = {rate.element for rate, _ in rates if rate.unit in (Unit.MONTH, Unit.MONTH_MILE)}
    return [(name, label(name)) for name in sorted(names)]


def add_circuits(request: HttpRequest, key: int) -> HttpResponse:
    require(request, "charges.add_facility")
    company = get_object_or_404(Company, pk=key)
    intro = "Circuits are billed by the month, in advance. The elements offered are those that have a monthly rate."
    choices = {"ban": account_choices(company), "element": monthly_elements(company)}
    return grid_page(
        request, company, "Add circuits", CircuitRow, intro=intro, submit="Add the circuits", choices=choices
    )
