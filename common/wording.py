"""Wording that pages, letters and invoices share."""

import re

from common.vocabulary import label

# `cite` marks a term that the tariff does not state, such as "(ny-2013, assumed)" or "(att-2014 2.3.10 C, reading)".
_ASSUMED = re.compile(r" ?\([^()]*(?:\([^()]*\)[^()]*)*, assumed\)")
_MARK = re.compile(r", (?:assumed|reading)(?=\)|$)")


def for_carriers(text: str) -> str:
    """What a carrier may read of a sentence that was written for staff.

    A reading keeps its section. An assumed term has none to cite, so its citation goes whole.
    """
    return _MARK.sub("", _ASSUMED.sub("", text))


def element_title(jurisdiction: str, element: str) -> str:
    """Such as "Intrastate local channel DS1"."""
    return label("_".join(filter(None, (label(jurisdiction), element))))
