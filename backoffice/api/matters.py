from datetime import date
from typing import Any, Literal

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema
from ninja.pagination import paginate

from audits.matters.models import Matter
from audits.reviews.kinds import KINDS, dollars_of, finding_of, kind_of, view_permission
from audits.worksheets.queries import worksheets_of
from backoffice.api.shared import Figure, Money, Month, Pages, Text, caller
from common.letters.queries import letters_about
from factors.carriers.filters import COMPANY

router = Router(tags=["Audits"])
Kind = Literal["verification", "data_request", "audit"]


class FoundOut(Schema):
    direction: str
    carrier: str = Field(description="Such as CIC 0288. Blank for all.")
    filed: Figure | None
    found: Figure
    worksheet: int | None
    applied_from: date | None
    applied_through: date | None


class FindingOut(Schema):
    day: date | None
    text: str
    applied: bool
    figures: list[FoundOut]


class MatterOut(Schema):
    kind: Kind
    id: int
    company_ocn: str = Field(alias="company.ocn")
    acna: str = Field(alias="acna.code")
    customer_name: str = Field(alias="acna.customer.name")
    factor: str
    status: str
    is_open: bool
    opened: date
    due: date | None
    finding: FindingOut | None
    audit_cost: Money | None
    customer_pays: bool | None

    @staticmethod
    def resolve_kind(matter: Matter) -> str:
        return kind_of(matter)

    @staticmethod
    def resolve_due(matter: Matter) -> date | None:
        return matter.due if matter.is_open else None

    @staticmethod
    def resolve_finding(matter: Matter) -> Any:
        return finding_of(matter)

    @staticmethod
    def resolve_audit_cost(matter: Matter) -> Any:
        return getattr(matter, "cost", None)

    @staticmethod
    def resolve_customer_pays(matter: Matter) -> Any:
        return getattr(matter, "customer_pays", None)


class WorksheetOut(Schema):
    id: int
    kind: str
    start: date
    through: date
    direction: str
    cic: str
    part: Figure | None
    whole: Figure | None
    percent: Figure | None
    low: Figure | None = Field(description="With `high`, a sample's 95% interval.")
    high: Figure | None
    filed: Figure | None
    filed_inside: bool | None


class LetterOut(Schema):
    title: str
    date: date
    sha256: str


class MonthOut(Schema):
    period: Month
    before: Money
    after: Money
    amount: Money


class DollarsOut(Schema):
    title: str
    note: str
    total: Money
    months: list[MonthOut]


class MatterDetailOut(MatterOut):
    worksheets: list[WorksheetOut]
    letters: list[LetterOut]
    effects: list[DollarsOut]

    @staticmethod
    def resolve_worksheets(matter: Matter) -> Any:
        return worksheets_of(matter)

    @staticmethod
    def resolve_letters(matter: Matter) -> Any:
        return letters_about(matter.ref)

    @staticmethod
    def resolve_effects(matter: Matter) -> Any:
        return dollars_of(matter)


@router.get("/matters", response=list[MatterOut])
@paginate(Pages)
def list_matters(
    request: HttpRequest, kind: Kind | None = None, company: Text = "", acna: Text = "", is_open: bool | None = None
) -> list[Matter]:
    """PVU verifications, PIU data requests and PIU audits, with their findings. Oldest first. `company` is an OCN."""
    models = [KINDS[kind]] if kind else list(KINDS.values())
    caller(request, *map(view_permission, models))
    chosen: dict[str, Any] = {"company": company and COMPANY.parse(company), "acna__code": acna.upper()}
    filters = {name: value for name, value in chosen.items() if value}
    found = [m for model in models for m in model.objects.filter(**filters).select_related("company", "acna__customer")]
    found = [matter for matter in found if is_open in (None, matter.is_open)]
    return sorted(found, key=lambda matter: (matter.opened, kind_of(matter), matter.pk))


@router.get("/matters/{kind}/{int:key}", response=MatterDetailOut)
def read_matter(request: HttpRequest, kind: Kind, key: int) -> Matter:
    """With its worksheets, its letters, and its finding's effect on bills."""
    others = ("worksheets.view_worksheet", "letters.view_letter", "bills.view_invoice")
    caller(request, view_permission(KINDS[kind]), *others)
    return get_object_or_404(KINDS[kind], pk=key)
