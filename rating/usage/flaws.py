"""What can be odd about a call that is accepted all the same."""

import os
from decimal import Decimal, InvalidOperation
from enum import StrEnum

from common.refusals import Refusal

USUAL_LONG_MILLIS = 4 * 3_600_000


class Flaw(StrEnum):
    # Counts every call, for the share that the others are of it.
    NONE = "calls"
    UNUSABLE = "unusable"
    PREFIX = "prefix"
    LONG = "long"
    # Stored in format 1 with no number, on a trunk whose prefixes that format could not keep.
    DIGITS_LOST = "digits lost"


def long_millis() -> int:
    """A call longer than this is listed for review."""
    if not (text := os.environ.get("MEETPOINT_LONG_CALL_HOURS")):
        return USUAL_LONG_MILLIS
    try:
        if 0 < Decimal(text) < 10_000:
            return int(Decimal(text) * 3_600_000)
    except InvalidOperation:
        pass
    raise Refusal(f"MEETPOINT_LONG_CALL_HOURS must be a number of hours, such as 4, and is '{text}'.")
