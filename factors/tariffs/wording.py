"""Terms in plain words."""

from typing import Any

from common.vocabulary import label
from factors.tariffs import values
from factors.tariffs.terms import LABELS, PvuDefault, PvuScope, VoipPricing

_WORDS: dict[tuple[type, str], str] = {
    (PvuScope, PvuScope.ACNA): "ACNA only",
    (PvuScope, PvuScope.CARRIER): "CIC or OCN",
    (PvuScope, PvuScope.ANY): "ACNA, CIC or OCN",
    (PvuDefault, PvuDefault.ZERO): "A factor of 0, so the company's PVU applies",
    (PvuDefault, PvuDefault.STATE): "The state default, as the whole PVU",
    (VoipPricing, VoipPricing.INTERSTATE): "The interstate rates",
    (VoipPricing, VoipPricing.LOWER_OF): "Each interstate rate, or its intrastate namesake if that is lower",
    (VoipPricing, VoipPricing.VOIP): "The tariff's own VoIP rates",
}
# The dozen that every tariff answers, each with its question and a hint.
QUESTIONS = {
    "voip_start": ("From what date?", "Most tariffs follow the FCC's date, December 29, 2011."),
    "voip_directions": ("Which calls get VoIP rating?", ""),
    "voip_pricing": ("What are VoIP minutes priced at?", ""),
    "pvu_default": ("What does a carrier get if it files no PVU?", ""),
    "default_piu": ("What PIU applies to a carrier that files none?", "A whole percent, such as 50%."),
    "piu_lapses": ("Does a PIU lapse if the carrier misses a quarterly update?", ""),
    "round_up_minutes": ("Are minutes rounded up to a whole minute for each end office?", ""),
    "due_days": ("How many days after the bill date is payment due?", "Blank for the same day of the next month."),
    "due_date_moves": ("Does a due date move off a weekend or holiday?", ""),
    "late_charge_percent": (
        "What is the monthly late charge?",
        "Such as 1.5%. Blank for none. For a factor that compounds daily, open Payment below.",
    ),
    "claim_days": ("How many days does a carrier have to dispute a bill?", "Blank for no limit."),
    "back_billing_months": ("How many months back may you bill?", ""),
}
# The first term under each heading, and the terms that stand out of order.
_FIRST = {
    "voip_start": "Rating",
    "customer_pvu_name": "Filings and limits",
    "verifications_per_year": "Verification and audit",
    "due_days": "Payment",
}
_MOVED = {"pvu_of_all_minutes": "Verification and audit"}


def by_heading() -> dict[str, list[str]]:
    """Every term's name."""
    groups: dict[str, list[str]] = {heading: [] for heading in _FIRST.values()}
    heading = ""
    for name in LABELS:
        heading = _FIRST.get(name, heading)
        groups[_MOVED.get(name, heading)].append(name)
    return groups


def in_words(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(label, value)) or "None"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return _WORDS.get((type(value), value), "None" if value is None else values.written(value))
