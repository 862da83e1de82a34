"""Small inputs for the engine. Carriers and interstate rates are made up."""

from dataclasses import fields
from datetime import date
from decimal import Decimal
from itertools import count

from factors.filings.schedule import Scope, Span
from factors.tariffs import values
from factors.tariffs.shipped import documents
from factors.tariffs.terms import RatingTerms
from rating.engine.inputs import AccountRules, CompanyRules, DatedTerms, EndOffice, Inputs, RateRow, StateDefault, Usage

JUNE = date(2026, 6, 1)
OFFICE = EndOffice("office:1", "ALFA", "att", point=(8406, 4048), tandem_point=(8432, 4033))
_numbers = count(1)


def shipped_terms(tariff, **changes):
    stated = documents()[tariff]["terms"]
    latest = {name: row[-1] if isinstance(row, list) else row for name, row in stated.items()}
    names = [term.name for term in fields(RatingTerms)]
    terms = {name: values.parse(name, latest[name]["value"]) for name in names if name in latest}
    return DatedTerms(date.min, RatingTerms(**terms | changes), dict.fromkeys(names, tariff))


def row(jurisdiction, element, rate, unit="minute", effective=JUNE, **qualifiers):
    price = None if rate == "interstate" else Decimal(rate)
    return RateRow(f"rate:{next(_numbers)}", jurisdiction, element, unit, effective, price, **qualifiers)


def shipped_rates(tariff):
    rows = [{"jurisdiction": "intrastate", **data} for data in documents()[tariff].get("rates", [])]
    return [
        row(**data | {"additional_rate": Decimal(a) if (a := data.get("additional_rate")) else None}) for data in rows
    ]


def factor(name, percent, start=JUNE, through=None, **scope):
    acna = "" if name == "COMPANY_PVU" else "AAA"
    return Span(f"filing:{next(_numbers)}", Scope(name, acna, **scope), Decimal(percent), start, start, through, "")


def calls(minutes, placement="intrastate", records=1, day=JUNE, **kind):
    plain = Usage("0100", "", "ALFA", "originating", "non-8yy", "direct", "access", placement, False, day, day, 0, 0, 0)
    counts = {"records": records, "answered": records, "millis": int(Decimal(minutes) * 60_000)}
    return plain._replace(**counts | kind)


SWITCHING = (row("intrastate", "local_switching", "0.01"), row("interstate", "local_switching", "0.002"))


def inputs(tariff="tcg-2012", usage=(), rates=SWITCHING, *, terms=None, office=OFFICE, state_default=None, **rules):
    company = {name: rules.pop(name) for name in ("ip_call_detail", "piu_only", "taxes") if name in rules}
    defaults = (StateDefault("statistic:1", JUNE, Decimal(state_default)),) if state_default else ()
    period = rules.pop("period", JUNE)
    account = {"start": JUNE} | {name: tuple(v) if isinstance(v, list) else v for name, v in rules.items()}
    dated = (shipped_terms(tariff, **terms or {}),)
    return Inputs(
        period, CompanyRules(dated, tuple(rates), (office,), defaults, **company), AccountRules(**account), tuple(usage)
    )


def quantities(result, element="local_switching"):
    found = {}
    for line in result.lines:
        if line.key.element == element:
            found[line.key.jurisdiction] = found.get(line.key.jurisdiction, 0) + line.quantity
    return found


def amounts(result):
    return {(line.key.jurisdiction, line.key.element): str(line.amount) for line in result.lines}


def reasons(result):
    return [hold.reason for _, hold in result.held_usage + result.held_items]
