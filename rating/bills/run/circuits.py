"""Facilities and their dated changes, as the engine's circuits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Q

from common.models import Change, key_of
from common.periods import DAY, last_day
from factors.carriers.models import Account, Company
from rating.charges.models import Facility
from rating.engine.inputs import Circuit, CircuitChange


def facilities_of(company: Company) -> list[Facility]:
    """The company's, and any that moves from one account to another."""
    moved = Change.objects.filter(subject__startswith=f"{Facility._meta.label_lower}:", field="account")
    keys = [key_of(subject) for subject in moved.values_list("subject", flat=True)]
    return list(
        Facility.objects.filter(Q(account__company=company) | Q(pk__in=keys)).select_related("code").order_by("id")
    )


def _circuit(facility: Facility, account: Account) -> Circuit:
    def facts(state: Facility) -> CircuitChange:
        quantity = state.quantity if state.account_id == account.pk else Decimal(0)
        return CircuitChange(
            date.min, quantity, str(state.code or ""), state.piu, state.miles, state.billing_percentage
        )

    end = min((day for day in (facility.end, account.end) if day), default=None)
    opening, *later = facility.timeline().of(facts).between(facility.start, end or date.max)
    return Circuit(
        ref=facility.ref,
        circuit=facility.circuit,
        element=facility.element,
        quantity=opening.value.quantity,
        start=facility.start,
        end=end,
        carrier=opening.value.carrier,
        usoc=facility.usoc,
        piu=opening.value.piu,
        miles=opening.value.miles,
        billing_percentage=opening.value.billing_percentage,
        changes=tuple(stretch.value._replace(since=stretch.first) for stretch in later),
    )


def circuits_by_account(facilities: Iterable[Facility], accounts: Iterable[Account]) -> dict[int, list[Circuit]]:
    by_key = {account.pk: account for account in accounts}
    circuits = defaultdict(list)
    for facility in facilities:
        for key in facility.values_of("account_id"):
            if key in by_key:
                circuits[key].append(_circuit(facility, by_key[key]))
    return circuits


def circuits_in(circuits: Sequence[Circuit], account: Account, period: date) -> tuple[Circuit, ...]:
    """Those that the period can charge for, with nothing that happens to them after it."""
    opens, end = max(period, account.start), last_day(period)
    found = []
    for circuit in circuits:
        if max(circuit.start, opens) > min(circuit.end or end, end):
            continue
        if not (circuit.changes or circuit.end) and circuit.quantity:
            found.append(circuit)
            continue
        changes = tuple(change for change in circuit.changes if change.since <= end)
        # Units removed from the 1st may owe the rest of their minimum service period.
        if circuit.on(period - DAY).quantity or any(change.quantity for change in changes if change.since >= period):
            found.append(replace(circuit, changes=changes, end=circuit.end if (circuit.end or end) <= end else None))
    return tuple(found)
