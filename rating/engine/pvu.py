"""The effective PVU, from the customer's factor C and the company's T."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.money import plain
from common.wording import uncapitalized
from factors.filings.in_force import Applied
from factors.filings.schedule import Span
from factors.tariffs.terms import PvuDefault
from rating.engine.inputs import CompanyRules, StateDefault
from rating.engine.results import Hold, Reason, Unratable

HUNDRED = Decimal(100)


class Found(NamedTuple):
    """A percentage, the sentences that justify it, and the records behind it."""

    percent: Decimal
    text: str
    refs: tuple[str, ...] = ()


def combined(customer: Decimal, company: Decimal) -> Decimal:
    """PVU = C + T × (1 − C), in percent and not rounded: 40 and 10 give 46."""
    return customer + company * (HUNDRED - customer) / HUNDRED


def on_tdm_calls(customer: Decimal, company: Decimal) -> Decimal:
    """Under the call-detail method, for calls not marked IP (att-2014 2.3.10 C.3.b)."""
    return customer * (HUNDRED - company) / HUNDRED


def _origin(span: Span) -> str:
    scope = span.scope
    named = ", ".join(part for part in (scope.carrier, scope.direction, scope.traffic) if part)
    covers = f" for {named}" if named else ""
    if span.imposed:
        # The sentence becomes a clause, with no capital and no full stop.
        return f"{uncapitalized(span.why[:-1])}{covers}"
    return f"filed{covers} on {span.received}, in force from {span.start}"


def described(name: str, applied: Applied) -> Found:
    if len(applied.spans) == 1:
        origin = _origin(applied.spans[0])
    else:
        origin = "the mean of " + " and ".join(f"{plain(s.percent)}% ({_origin(s)})" for s in applied.spans)
    refs = tuple(span.ref for span in applied.spans)
    return Found(applied.percent, f"The {name} is {plain(applied.percent)}%: {origin}.", refs)


def _state_default(rules: CompanyRules, day: date) -> StateDefault | None:
    begun = (default for default in rules.state_defaults if default.effective <= day)
    return max(begun, key=lambda default: default.effective, default=None)


def effective_pvu(
    rules: CompanyRules, day: date, customer: Applied | None, company: Applied | None, call_detail: bool = False
) -> Found:
    dated = rules.terms_on(day)
    terms, cite, default = dated.terms, dated.citations, _state_default(rules, day)
    if customer is None and terms.pvu_default == PvuDefault.STATE:
        if default is None:
            detail = "the customer has filed no PVU, and there are no state VoIP statistics for the default"
            raise Unratable(Hold(Reason.MISSING_STATISTICS, detail))
        text = f"No PVU is on file, so the state default of {plain(default.percent)}% applies ({cite['pvu_default']})."
        return Found(default.percent, text, (default.ref,))

    none_filed = Found(Decimal(0), f"No customer's PVU is in force, so it is 0% ({cite['pvu_default']}).")
    c = described("customer's PVU", customer) if customer else none_filed
    t = described("company's PVU", company) if company else Found(Decimal(0), "The company has no PVU, so it is 0%.")
    refs, cp, tp = c.refs + t.refs, plain(c.percent), plain(t.percent)
    if terms.state_default_stands and default and customer and c.percent == t.percent == default.percent:
        text = f"Both equal the state default, so the PVU is {cp}% ({cite['state_default_stands']})."
        return Found(default.percent, f"{c.text} {t.text} {text}", (*refs, default.ref))
    if call_detail:
        percent = on_tdm_calls(c.percent, t.percent)
        text = (
            f"For calls not marked IP, PVU = {cp}% × (100% − {tp}%) = {plain(percent)}% ({cite['call_detail_method']})."
        )
    else:
        percent = combined(c.percent, t.percent)
        text = f"PVU = {cp}% + {tp}% × (100% − {cp}%) = {plain(percent)}% ({cite['voip_pricing']})."
    return Found(percent, f"{c.text} {t.text} {text}", refs)
