"""What a carrier may read of a sentence that was written for staff."""

import re

# `cite` marks a term that the tariff does not state, such as "(ny-2013, assumed)" or "(att-2014 2.3.10 C, reading)".
_ASSUMED = re.compile(r" ?\([^()]*(?:\([^()]*\)[^()]*)*, assumed\)")
_MARK = re.compile(r", (?:assumed|reading)(?=\)|$)")


def for_carriers(text: str) -> str:
    """A reading keeps its section. An assumed term has none to cite, so its citation goes whole."""
    return _MARK.sub("", _ASSUMED.sub("", text))
