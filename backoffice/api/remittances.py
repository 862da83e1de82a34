from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError
from ninja.pagination import paginate

from backoffice.api.shared import Day, Money, Pages, Submission, Text, caller
from common.fields import validate_happened
from common.money import ZERO
from factors.carriers.filters import BAN, COMPANY
from factors.carriers.locks import lock_accounts
from rating.receivables import remittances
from rating.receivables.models import Entry, Kind, Remittance
from rating.receivables.queries import bill_entry, ledger
from rating.receivables.remittances import Share

router = Router(tags=["Remittances"])
VIEW = "receivables.view_remittance"
Amount = Annotated[Decimal, Field(gt=0, max_digits=13, decimal_places=2, examples=["1234.50"])]


class PartIn(Submission):
    ban: Text
    amount: Amount
    invoice: Text | None = Field(
        None, description="An invoice's number or an opening balance's reference. Left out, it is a credit on account."
    )


class RemittanceIn(Submission):
    reference: Text = Field(max_length=60, description="The check or transfer number.")
    received: Day = Field(description="The day on which the funds were available.")
    amount: Amount
    parts: list[PartIn] = Field(min_length=1, max_length=1000, description="They add up to the amount.")


class PartOut(Schema):
    ban: str
    amount: Money
    invoice: str | None
    applied_to: str | None = Field(description="In words. Null for a credit on account.")


class RemittanceOut(Schema):
    id: int
    ocn: str
    reference: str
    received: date
    amount: Money
    status: str = Field(description="received, returned or reversed")
    parts: list[PartOut]


class RecordedOut(RemittanceOut):
    warnings: list[str]


def _out(listed: Sequence[Remittance]) -> list[dict[str, Any]]:
    standing = Entry.objects.filter(reverses=None, reversal=None)
    parts: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for part in standing.filter(part__remittance__in=listed).select_related("part", "account", "applies_to"):
        item = part.applies_to
        named = {"invoice": remittances.item_name(item) or None, "applied_to": item and item.label}
        parts[part.part.remittance_id].append({"ban": part.account.ban, "amount": -part.amount, **named})
    returns = standing.filter(kind=Kind.RETURNED_CHECK, applies_to__part__remittance__in=listed)
    returned = set(returns.values_list("applies_to__part__remittance", flat=True))
    return [
        {
            "id": each.pk,
            "ocn": each.company.ocn,
            "reference": each.reference,
            "received": each.received,
            "amount": sum((part["amount"] for part in parts[each.pk]), ZERO),
            "status": "returned" if each.pk in returned else "received" if parts[each.pk] else "reversed",
            "parts": parts[each.pk],
        }
        for each in listed
    ]


class RemittancePages(Pages):
    def paginate_queryset(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*args, **kwargs)
        return page | {"items": _out(page["items"])}


def _share(part: PartIn) -> Share:
    account = BAN.parse(part.ban)
    return Share(account, part.amount, bill_entry(account, ledger(account), part.invoice) if part.invoice else None)


@router.post("/remittances", response={200: RecordedOut, 201: RecordedOut})
def record_remittance(request: HttpRequest, given: RemittanceIn) -> Status[dict[str, Any]]:
    """A repeat changes nothing. Other parts under the same reference, date and BAN are refused with 409."""
    user = caller(request, "receivables.enter_payment")
    validate_happened(given.received)
    shares = [_share(part) for part in given.parts]
    accounts = list(dict.fromkeys(share.account for share in shares))
    with transaction.atomic():
        lock_accounts(pk__in=[account.pk for account in accounts])
        twins = remittances.with_reference(accounts, given.reference, given.received)
        for twin in twins:
            is_whole = given.amount == sum(share.amount for share in shares)
            if is_whole and sorted(map(tuple, twin.advice)) == sorted(remittances.advice_of(shares)):
                return Status(200, _out([twin])[0] | {"warnings": []})
        if other := next((twin for twin in twins if remittances.parts_of(twin)), None):
            raise HttpError(409, f"{other} is on file with other parts. Revise it in the admin or the payments table.")
        warnings = remittances.oversized(accounts, given.amount)
        warnings += remittances.likely_repeats(accounts, given.reference, given.received, given.amount)
        remittance = remittances.record_remittance(
            received=given.received, reference=given.reference, total=given.amount, shares=shares, actor=user
        )
    return Status(201, _out([remittance])[0] | {"warnings": warnings})


@router.get("/remittances", response=list[RemittanceOut])
@paginate(RemittancePages)
def list_remittances(
    request: HttpRequest,
    company: Text = "",
    ban: Text = "",
    reference: Text = "",
    since: Day | None = None,
    through: Day | None = None,
) -> QuerySet[Remittance]:
    """In the order entered. `company` is an OCN. `since` and `through` are days received, and both count."""
    caller(request, VIEW)
    chosen = {
        "company": company and COMPANY.parse(company),
        "parts__entry__account": ban and BAN.parse(ban),
        "reference__iexact": reference,
        "received__gte": since,
        "received__lte": through,
    }
    found = Remittance.objects.filter(**{name: value for name, value in chosen.items() if value})
    return found.select_related("company").distinct().order_by("id")


@router.get("/remittances/{int:key}", response=RemittanceOut)
def read_remittance(request: HttpRequest, key: int) -> dict[str, Any]:
    caller(request, VIEW)
    return _out([get_object_or_404(Remittance, pk=key)])[0]
