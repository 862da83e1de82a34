"""Running a tariff case through the rating and the ledger that real bills use, and comparing what comes out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from django.db import transaction

from backoffice.cases.building import LONG_AGO, Stage, blaming
from backoffice.cases.reading import Case, Entry
from common.money import QUANTITY, ZERO, dollars, plain, price
from common.periods import period_of
from common.refusals import Refusal
from common.vocabulary import Direction, Traffic
from factors.carriers.queries import company_terms
from rating.bills.run.rulebook import Rulebook
from rating.engine.calls import MINUTE
from rating.engine.inputs import StateDefault, Usage
from rating.engine.rate import rate
from rating.engine.results import Line, Result
from rating.receivables.operations import post_invoice
from rating.receivables.payments import record_payment
from rating.receivables.queries import face

# What tells one expected line from another.
_MATCHED = ("jurisdiction", "element", "direction", "traffic", "rate")


def _usage(stage: Stage, entry: Entry) -> Usage:
    call = {"date": stage.period, "answered": entry.values["count"], **entry.values}
    day, answered = call["date"], call["answered"]
    with blaming(stage.case, entry.place):
        if period_of(day) != stage.period:
            raise Refusal(f"{day} is not in the case's period, {stage.period:%Y-%m}.")
        if answered > call["count"]:
            raise Refusal("More calls are answered than there are. Give their `count`.")
        if (call["direction"], call["traffic"]) == (Direction.TERMINATING, Traffic.TOLL_FREE):
            raise Refusal("Only an originating call can be 8YY.")
    return Usage(
        cic=stage.code.code,
        carrier_ocn="",
        end_office=stage.office.clli,
        direction=call["direction"],
        traffic=call["traffic"],
        route=call["route"],
        service=call.get("service", stage.account.service),
        placement=call["jurisdiction"],
        ip=call["ip"],
        first_day=day,
        last_day=day,
        records=call["count"],
        answered=answered,
        millis=round(call["minutes"] * MINUTE),
    )


def _rated(stage: Stage) -> Result:
    rulebook, default = Rulebook(stage.company), stage.case.values.get("state_default")
    inputs = rulebook.inputs(rulebook.accounts[0], stage.period)
    # The case's own, whatever statistics are stored.
    defaults = () if default is None else (StateDefault("", LONG_AGO, default),)
    usage = tuple(_usage(stage, entry) for entry in stage.case.entries("calls"))
    return rate(replace(inputs, company=replace(inputs.company, state_defaults=defaults), usage=usage))


def _worked(line: Line) -> str:
    key = line.key
    name = " ".join(filter(None, (key.jurisdiction, key.element, key.direction, key.traffic)))
    return f"{name}, {plain(line.quantity)} × ${price(key.rate)} = {dollars(line.amount)}"


def _line_differences(expected: Sequence[Entry], lines: Sequence[Line]) -> Iterator[str]:
    """An expected line stands for the sum of the lines that match the keys it gives."""
    left = list(lines)
    for place, wanted in expected:
        keys = {name: wanted[name] for name in _MATCHED if name in wanted}
        found = [line for line in left if all(getattr(line.key, name) == value for name, value in keys.items())]
        left = [line for line in left if line not in found]
        got = {"quantity": sum(line.quantity for line in found), "amount": sum(line.amount for line in found)}
        if not found or any(wanted.get(name, value) != value for name, value in got.items()):
            quantity = f"{plain(wanted['quantity'])} for " if "quantity" in wanted else ""
            result = "; ".join(map(_worked, found)) or "no such line"
            name = " ".join(map(str, keys.values()))
            yield f"{place} ({name}): expected {quantity}${price(wanted['amount'])}, got {result}"
    yield from (f"not expected: {_worked(line)}" for line in left)


def _held_differences(case: Case, result: Result) -> Iterator[str]:
    held = (Decimal(sum(row.millis for row, _ in result.held_usage)) / MINUTE).quantize(QUANTITY)
    expected = case.values.get("held_minutes")
    if held != (expected or 0) or (expected is None and result.held_usage):
        why = "".join(sorted({f"; {hold.detail}" for _, hold in result.held_usage}))
        yield f"held minutes: expected {plain(expected or ZERO)}, got {plain(held)}{why}"
    yield from (f"a circuit is held: {hold.detail}" for _, hold in result.held_items)


def _payment_differences(stage: Stage, total: Decimal) -> Iterator[str]:
    case, account, bill = stage.case, stage.account, stage.case.group("bill")
    due = company_terms(stage.company).on(bill["date"]).due_date(bill["date"], account.service)
    if due != bill.get("due_date", due):
        yield f"due date: expected {bill['due_date']}, got {due}"
    if following := case.group("next_bill"):
        with blaming(case, "bill"):
            dates = {"bill_date": bill["date"], "due_date": due}
            post_invoice(
                account, number=account.ban, charges=bill.get("charges", total), taxes=ZERO, actor=None, **dates
            )
        for place, payment in case.entries("payments"):
            with blaming(case, place):
                record_payment(account, reference=place, actor=None, **payment)
        if (late := face(account, following["date"]).late_charge) != following["late_charge"]:
            yield f"late charge: expected ${price(following['late_charge'])}, got {dollars(late)}"


def differences(case: Case) -> list[str]:
    """Empty if the case passes. Nothing is kept. Raises Refusal if the case breaks a rule of the set-up."""
    with transaction.atomic():
        stage = Stage(case)
        result = _rated(stage)
        found = [*_line_differences(case.entries("lines"), result.lines), *_held_differences(case, result)]
        if case.group("bill"):
            found += _payment_differences(stage, result.total)
        transaction.set_rollback(True)
    return found
