"""One form adds a carrier: its customer, ACNA, CICs, account and factors."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from backoffice.moving_in.grids import GridRow, TableRow, cell, grid_page
from backoffice.pages.close import month_to_close
from common.admin import require
from common.forms import reading
from common.periods import next_period
from common.tables import cells
from common.vocabulary import Factor
from factors.carriers.models import Acna, Company
from factors.carriers.queries import company_terms
from factors.carriers.tables import NO_CODE
from factors.tariffs.terms import PvuScope
from rating.bills.models import Held


def _codes(text: str) -> list[str]:
    return [cells.code(word) for word in re.findall(r"[^\s,;]+", text)]


class CarrierRow(GridRow):
    blame = {"carrier_ocn": "ocn", "received": "start", "effective": "start"}

    customer = cell("Customer", 18, required=True, help_text="The carrier's name. Printed on invoices.")
    acna = reading(cell("ACNA", 4, required=True), cells.upper)
    cic = cell("CICs", 10, help_text="An IXC's codes, with spaces between them.")
    ocn = cell("OCNs", 5, help_text="For a carrier that call records name by its OCN.")
    ban = cell("BAN", 10, help_text="Its billing account number. Leave it blank if the ACNA has an account already.")
    start = cell("Start", 10, help_text="The first day that Meetpoint bills. Blank is the first day of last month.")
    piu = cell("PIU", 4, help_text="The PIU in force on that day, if it has filed one.")
    pvu = cell("PVU", 4, help_text="The PVU in force on that day, if it has filed one.")
    contact_email = cell("Email", 18, help_text="Where its invoices are sent.")

    def clean_start(self) -> date:
        return self._parsed("start", cells.day) or month_to_close(self.company)

    def clean_cic(self) -> list[str]:
        return self._parsed("cic", _codes) or []

    def clean_ocn(self) -> list[str]:
        return self._parsed("ocn", _codes) or []

    def clean_piu(self) -> Any:
        return self._parsed("piu", cells.percent)

    def clean_pvu(self) -> Any:
        return self._parsed("pvu", cells.percent)

    def _parsed(self, name: str, parse: cells.Parser) -> Any:
        try:
            return parse(text) if (text := self.cleaned_data[name]) else None
        except ValueError as error:
            raise ValidationError(str(error)) from None

    def clean(self) -> None:
        acna, ban = self.cleaned_data.get("acna"), self.cleaned_data.get("ban")
        if acna and ban == "" and not self.company.accounts.filter(acna__code=acna).exists():
            self.add_error("ban", f"{acna} has no account yet, so give it a BAN.")

    def table_rows(self) -> Iterator[TableRow]:
        given = self.cleaned_data
        owner = {"acna": given["acna"], "customer": given["customer"]}
        codes = [{"cic": code} for code in given["cic"]] + [{"ocn": code} for code in given["ocn"]]
        for code in codes or [{"cic": NO_CODE}]:
            yield TableRow("carriers", owner | code)
        if given["ban"]:
            account = {name: given[name] for name in ("ban", "acna", "start", "contact_email")}
            yield TableRow("accounts", account | {"ocn": self.company.ocn} | self._handover())
        yield from self._filings()

    def _handover(self) -> dict[str, Any]:
        """A carrier that was there before the move was billed by the old system like the others."""
        other = self.company.accounts.exclude(billed_through=None).order_by("billed_through").first()
        if other and other.billed_through and self.cleaned_data["start"] <= next_period(other.billed_through):
            return {"billed_through": other.billed_through, "circuits_billed_ahead": other.circuits_billed_ahead}
        return {}

    def _filings(self) -> Iterator[TableRow]:
        given, start = self.cleaned_data, self.cleaned_data["start"]
        received = min(start, self.company.local_date())
        filing = {"ocn": self.company.ocn, "acna": given["acna"], "received": received, "effective": start}
        if given["piu"] is not None:
            yield TableRow("filings", filing | {"factor": Factor.PIU, "percent": given["piu"]})
        if given["pvu"] is not None:
            scopes: list[dict[str, str]] = []
            if company_terms(self.company).on(received).pvu_scope == PvuScope.CARRIER:
                scopes = [{"cic": code} for code in given["cic"]] + [{"carrier_ocn": code} for code in given["ocn"]]
            for scope in scopes or [{}]:
                yield TableRow("filings", filing | scope | {"factor": Factor.PVU, "percent": given["pvu"]})


def first_held_day(held: Held) -> date:
    """Of all the months in which calls are held for this cause."""
    from rating.bills.run.planning import Planner

    alike = Held.objects.filter(company=held.company, reason=held.reason).order_by("period")
    period = next(row.period for row in alike if row.hints == held.hints)
    unplaced = Planner(held.company).calls.unplaced(period) if held.company else []
    return min((usage.first_day for usage, hold in unplaced if dict(hold.hints) == held.hints), default=period)


def _from_held(held: Held) -> dict[str, Any]:
    prefilled = {"start": first_held_day(held).isoformat()}
    if "code" in held.hints:
        prefilled[held.hints["kind"]] = held.hints["code"]
    if acna := Acna.objects.filter(code=held.hints.get("acna")).first():
        prefilled |= {"acna": acna.code, "customer": acna.customer.name}
    return prefilled


def add_carriers(request: HttpRequest, key: int) -> HttpResponse:
    require(request, "carriers.add_account")
    company, wanted = get_object_or_404(Company, pk=key), request.GET.get("held", "")
    # Checking held usage again renumbers it, and the form is still of use unfilled.
    held = Held.objects.filter(company=company, pk=wanted).first() if re.fullmatch("[0-9]{1,15}", wanted) else None
    prefilled = _from_held(held) if held and request.method != "POST" else None
    intro = f"One row for each carrier of {company}. To add a CIC to one on record, give its name and ACNA."
    return grid_page(
        request, company, "Add carriers", CarrierRow, intro=intro, submit="Add the carriers", prefilled=prefilled
    )
