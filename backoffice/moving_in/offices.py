from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from backoffice.moving_in.grids import GridRow, TableRow, cell, choice, grid_page
from common.admin import require
from factors.carriers.models import Company

OURS, THEIRS = "ours", "theirs"


class OfficeRow(GridRow):
    clli = cell("CLLI", 13, required=True)
    owner = choice("Owner", [(OURS, "Ours"), (THEIRS, "Another carrier's")], initial=OURS)
    v = cell("V", 5)
    h = cell("H", 5)
    tandem = cell("Tandem", 13, help_text="The CLLI of the tandem that an end office is behind. Give it a row too.")
    billing_percentage = cell("Billing %", 5, help_text="Your share of the transport to the tandem. Blank is 100.")
    area = cell("Area", 7, help_text="Only if your rates differ by area.")
    lata = cell("LATA", 5, help_text="Printed on invoices.")

    def table_rows(self) -> Iterator[TableRow]:
        values: dict[str, Any] = dict(self.cleaned_data)
        values["ocn"] = self.company.ocn if values.pop("owner") == OURS else ""
        yield TableRow("offices", values)


def add_offices(request: HttpRequest, key: int) -> HttpResponse:
    require(request, "carriers.add_office")
    company = get_object_or_404(Company, pk=key)
    intro = (
        f"One row for each end office of {company}, and one for each tandem. "
        "Miles are worked out from the V and H coordinates of an end office and its tandem."
    )
    return grid_page(request, company, "Add offices", OfficeRow, intro=intro, submit="Add the offices")
