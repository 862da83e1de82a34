from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError
from ninja.pagination import paginate

from backoffice.api.shared import Day, Figure, Pages, Submission, Text, caller
from common.effects.trials import keep
from common.refusals import Refusal
from common.tables import cells
from common.tables.table import Row, differences
from common.vocabulary import Direction, Factor, Traffic
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.locks import lock_accounts, lock_companies
from factors.carriers.models import Account
from factors.carriers.queries import codes_between
from factors.filings import in_force
from factors.filings.models import Filing
from factors.filings.operations import save_filing
from factors.filings.queries import span_of, spans_of_account, warnings_of
from factors.filings.tables import Filings

router = Router(tags=["Filings and factors"])
_CALLS = [
    (Direction.ORIGINATING, Traffic.OTHER),
    (Direction.ORIGINATING, Traffic.TOLL_FREE),
    (Direction.TERMINATING, Traffic.OTHER),
]


class FilingIn(Submission):
    ocn: Text = Field(description="The company's.", examples=["0999"])
    factor: Factor
    acna: Text | None = None
    cic: Text | None = None
    carrier_ocn: Text | None = None
    direction: Direction | None = None
    traffic: Traffic | None = None
    percent: Decimal = Field(ge=0, le=100, decimal_places=6, examples=["40"])
    received: Day
    effective: Day | None = Field(None, description="Only for the company's PVU, or a filing from another system.")
    basis: Filing.Basis | None = None
    quarter: Text | None = Field(None, description="The quarter that it measures.", examples=["2026-Q1"])
    reason: Text = Field("", max_length=500, description="Needed to revise a filing of the same scope and day.")


class FilingOut(Schema):
    id: int
    ocn: str
    factor: str
    acna: str | None
    cic: str | None
    carrier_ocn: str | None
    direction: str | None
    traffic: str | None
    percent: Figure
    received: date
    effective: date | None
    basis: str | None
    quarter: str | None
    withdrawn: bool


class SpanOut(Schema):
    start: date
    through: date | None
    why: str


class SubmittedOut(FilingOut):
    in_force: SpanOut
    warnings: list[str]


class SourceOut(SpanOut):
    ref: str = Field(description="The filing or audit, such as filings.filing:12.")
    percent: Figure
    imposed: bool


class FactorOut(Schema):
    factor: str
    carrier: str = Field(description="Such as CIC 0288. Blank for calls and charges with no code.")
    applies_to: str = Field(description="calls, or facilities and one-time charges")
    direction: str | None
    traffic: str | None
    percent: Figure
    sources: list[SourceOut] = Field(description="One, or the two of a mean.")


def _out(filing: Filing) -> dict[str, Any]:
    return Filings().written(filing) | {"id": filing.pk, "withdrawn": filing.withdrawn}


class FilingPages(Pages):
    def paginate_queryset(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*args, **kwargs)
        return page | {"items": [_out(filing) for filing in page["items"]]}


def _row(given: FilingIn) -> Row:
    values = given.model_dump(exclude={"reason"}, exclude_unset=True)
    for name, parse in {"ocn": cells.code, "cic": cells.code, "carrier_ocn": cells.code, "acna": str.upper}.items():
        try:
            values[name] = parse(values[name]) if values.get(name) else None
        except ValueError as error:
            raise Refusal(f"{name}: {error}") from None
    if not values["ocn"]:
        raise Refusal("ocn: This cannot be blank.")
    return Row("", 0, values | {"percent": round(given.percent, 6)})


def _store(request: HttpRequest, given: FilingIn) -> tuple[Filing, bool]:
    """Within a transaction. Also returns whether the filing is new."""
    table = Filings(caller(request))
    fields = table.fields(_row(given))
    # Two copies that come at once take turns, and the second finds the first.
    lock_accounts(company=fields["company"])
    lock_companies(pk=fields["company"].pk)
    filing = table.find(fields) or Filing()
    before = table.written(filing) if filing.pk else None
    table.assign(filing, fields)
    if filing.withdrawn:
        raise HttpError(409, "This filing was withdrawn.")
    if before is None:
        save_filing(filing, table.actor, given.reason or "Submitted through the API")
    elif changes := differences(before, table.written(filing)):
        if not given.reason:
            raise HttpError(409, f"This would revise a filing ({'; '.join(changes)}). Give a reason to do so.")
        save_filing(filing, caller(request, "filings.change_filing"), given.reason)
    return filing, before is None


@router.post("/filings", response={200: SubmittedOut, 201: SubmittedOut})
def submit_filing(request: HttpRequest, given: FilingIn) -> Status[dict[str, Any]]:
    """A filing is known by its scope and the day received. A repeat changes nothing, and a change needs a reason."""
    user = caller(request, "filings.add_filing")
    (filing, is_new), effect = keep(lambda: _store(request, given), f"Submit a {given.factor} filing", user)
    span = span_of(filing)
    warnings = [*warnings_of(filing, span), *([effect.summary, *effect.lines()] if effect else [])]
    return Status(201 if is_new else 200, _out(filing) | {"in_force": span, "warnings": warnings})


@router.get("/filings", response=list[FilingOut])
@paginate(FilingPages)
def list_filings(
    request: HttpRequest, company: Text = "", acna: Text = "", factor: Factor | None = None
) -> QuerySet[Filing]:
    """In the order entered. `company` is an OCN."""
    caller(request, "filings.view_filing")
    chosen = {"company": company and COMPANY.parse(company), "acna__code": acna.upper(), "factor": factor}
    filings = Filing.objects.filter(**{name: value for name, value in chosen.items() if value})
    return filings.select_related("company", "acna", "code").order_by("id")


def _in_force(account: Account, day: date) -> Iterator[dict[str, Any]]:
    spans = spans_of_account(account)
    for factor in Factor:
        for carrier in ["", *map(str, codes_between(account.acna, day, day))]:
            found: list[tuple[str, str | None, str | None, in_force.Applied | None]] = [
                ("calls", *kind, in_force.for_calls(spans, factor, day, [carrier], *kind)) for kind in _CALLS
            ]
            found.append(("facilities", None, None, in_force.for_fixed_charges(spans, factor, day, [carrier])))
            for applies_to, direction, traffic, applied in found:
                if applied:
                    scope = {"carrier": carrier, "applies_to": applies_to, "direction": direction, "traffic": traffic}
                    yield {"factor": factor, **scope, "percent": applied.percent, "sources": applied.spans}


@router.get("/factors", response=list[FactorOut])
@paginate(Pages)
def factors_in_force(request: HttpRequest, ban: Text, day: Day | None = None) -> list[dict[str, Any]]:
    """An account's filed and imposed factors on a day, or today. Where there is none, the tariff's default holds."""
    caller(request, "filings.view_filing")
    account = BAN.parse(ban)
    return list(_in_force(account, day or account.company.local_date()))
