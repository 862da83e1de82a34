"""The form that fixes each cause of a hold."""

from collections.abc import Callable, Iterable
from typing import NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from common.changes.dated import with_changes
from common.links import add_url, ref_url
from common.periods import last_day
from common.vocabulary import Jurisdiction
from factors.carriers.models import Account, Acna, Company, Office
from rating.bills.models import Held
from rating.engine.results import Reason


class Fix(NamedTuple):
    text: str
    url: str
    permission: str
    # A plainer form that fixes it too.
    other: "Fix | None" = None


def _tariff_of(company: Company, jurisdiction: str | None) -> int:
    """The key of the tariff that supplies the company's rates in that jurisdiction."""
    return (jurisdiction == Jurisdiction.INTERSTATE and company.federal_tariff_id) or company.tariff_id


class _Fixes:
    """A few queries for any number of holds."""

    def __init__(self, back: str, rows: list[Held]) -> None:
        self.back = back
        offices = list(Office.objects.all())
        with_changes([*offices, *(row.company for row in rows if row.company)])
        self.offices = {office.clli: office for office in offices}
        self.acnas = dict(Acna.objects.values_list("code", "pk"))
        self.accounts = dict(Account.objects.values_list("ban", "pk"))

    def _add_carrier(self, row: Held, plain: Fix) -> Fix:
        url = reverse("add_carriers", args=[row.company_id], query={"held": row.pk, "next": self.back})
        return Fix("Add the carrier", url, "carriers.add_account", plain)

    def _add(self, text: str, model: str, **initial: object) -> Fix:
        app, name = model.split(".")
        url = add_url(f"{app}_{name}", **initial, next=self.back)
        return Fix(text, url, f"{app}.add_{name}")

    def _change(self, text: str, name: str, key: int | None) -> Fix | None:
        if key is None:
            return None
        url = reverse(f"admin:carriers_{name}_change", args=[key], query={"next": self.back})
        return Fix(text, url, f"carriers.change_{name}")

    def of(self, row: Held) -> Fix | None:
        hints, company = row.hints, row.company
        # A period's last facts are the likeliest to lack something.
        day, known = last_day(row.period), self.offices.get(hints.get("clli") or hints.get("tandem_of"))
        office, tandem = (known.pk, known.on(day).tandem_id) if known else (None, None)
        tariff = _tariff_of(company.on(day), hints.get("jurisdiction")) if company else None
        match row.reason:
            case Reason.UNKNOWN_OFFICE if "trunk" in hints:
                return self._add("Map the trunk", "usage.trunkmap", trunk=hints["trunk"])
            case Reason.UNKNOWN_OFFICE if not office and hints["clli"]:
                return self._add("Add the office", "carriers.office", **hints)
            case Reason.UNKNOWN_OFFICE | Reason.MISSING_OFFICE_DATA:
                return self._change("Complete the office", "office", office)
            case Reason.NO_CARRIER:
                return self._change("Name the tandem's operator", "office", tandem or office)
            case Reason.UNKNOWN_CARRIER:
                only_code = self._add(f"Add only the {hints['kind'].upper()}", "carriers.carriercode", **hints)
                return self._add_carrier(row, only_code)
            case Reason.NO_ACCOUNT:
                initial = {"acna": self.acnas.get(hints["acna"]), "company": row.company_id, "start": row.period}
                return self._add_carrier(row, self._add("Open only an account", "carriers.account", **initial))
            case Reason.BEFORE_START:
                return self._change(
                    "Check the account's start", "account", row.account_id or self.accounts.get(hints["ban"])
                )
            case Reason.AFTER_END:
                return self._change("Check the account's last day", "account", self.accounts.get(hints["ban"]))
            case Reason.CREDITED:
                return self._change("Check what was billed elsewhere", "account", self.accounts.get(hints["ban"]))
            case Reason.MISSING_MILES:
                url = f"{ref_url(hints['ref'])}?{urlencode({'next': self.back})}"
                return Fix("Give the circuit its miles", url, "charges.change_facility")
            case Reason.MISSING_RATE:
                return self._add("Add the rate", "rates.rate", tariff=tariff, effective=row.period, **hints)
            case Reason.RATE_TIE:
                query = urlencode({"tariff__id__exact": tariff, "q": hints["element"]})
                return Fix("Review the rates", f"{reverse('admin:rates_rate_changelist')}?{query}", "rates.change_rate")
            case Reason.MISSING_STATISTICS if company:
                return self._add(
                    "Add the statistics", "filings.voipstatistic", state=company.state, effective=row.period
                )
        return None


def with_fixes(rows: Iterable[Held], may: Callable[[str], bool], back: str) -> list[tuple[Held, Fix | None]]:
    """Each row with its form, where the user may fill that in. Saving the form leads to `back`."""
    rows = list(rows)
    fixes = _Fixes(back, rows)
    return [(row, fix if (fix := fixes.of(row)) and may(fix.permission) else None) for row in rows]
