"""Dial and tech prefixes, as a trunk map or a layout lists them."""

import re

from django.core.exceptions import ValidationError

_PREFIX = re.compile(r"[0-9a-z*#]{1,20}")
# With more digits than this, a prefix and its number were too long for format 1 of the call store.
_LONGEST_KEPT = 7


def listed(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text.lower())


def tidied(text: str) -> str:
    """Raises ValidationError."""
    if wrong := [prefix for prefix in listed(text) if not _PREFIX.fullmatch(prefix)]:
        example = "List digits, letters, * and #, as in: 9, 7788#, *67."
        raise ValidationError({"strip_prefixes": f"'{wrong[0][:30]}' is not a prefix. {example}"})
    return ", ".join(dict.fromkeys(listed(text)))


def lost_in_format_1(text: str) -> bool:
    """Format 1 kept a number behind a prefix only where the two made one whole number of up to 18 digits."""
    return any(not prefix.isdigit() or prefix[0] == "0" or len(prefix) > _LONGEST_KEPT for prefix in listed(text))
