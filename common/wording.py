"""Wording that pages, letters and invoices share."""

import re
from collections.abc import Mapping

from common.vocabulary import label

# `cite` marks a term that the tariff does not state, such as "(ny-2013, assumed)" or "(att-2014 2.3.10 C, reading)".
_ASSUMED = re.compile(r" ?\([^()]*(?:\([^()]*\)[^()]*)*, assumed\)")
_MARK = re.compile(r", (?:assumed|reading)(?=\)|$)")
# A citation: a tariff's short name, then its section if it has one.
_CITATION = re.compile(r"(?<=\()([\w-]+)(?: ((?:[^()]|\([^()]*\))*))?(?=\))")
_NAMED_SECTION = re.compile(r"\bsection (\S+)$", re.IGNORECASE)

# Tariffs' names, by their short names.
TariffNames = Mapping[str, str]


def _cited(name: str, section: str) -> str:
    if not section:
        return name
    # An excerpt is named after its section, which need not be given twice.
    if (own := _NAMED_SECTION.search(name)) and re.match(rf"{re.escape(own[1])}\b", section):
        return name + section.removeprefix(own[1])
    return f"{name}, section {section}" if section[0].isdigit() else f"{name}, {section}"


def for_carriers(text: str, tariffs: TariffNames) -> str:
    """What a carrier may read of a sentence that was written for staff.

    A reading keeps its section. An assumed term has none to cite, so its citation goes whole.
    A tariff is cited by its name, as its short name is the company's own.
    """

    def named(found: re.Match[str]) -> str:
        return _cited(tariffs[found[1]], found[2] or "") if found[1] in tariffs else _CITATION.sub(named, found[0])

    return _CITATION.sub(named, _MARK.sub("", _ASSUMED.sub("", text)))


def uncapitalized(text: str) -> str:
    """For a label or a sentence that goes within another."""
    return text[:1].lower() + text[1:]


def element_title(jurisdiction: str, element: str) -> str:
    """Such as "Intrastate local channel DS1"."""
    return label("_".join(filter(None, (label(jurisdiction), element))))
