"""Whether a call is interstate or intrastate, going by its two numbers.

| one end     | the other end        | the call is             |
|-------------|----------------------|-------------------------|
| our state   | our state            | intrastate              |
| a state     | a different state    | interstate              |
| abroad      | anywhere, or unknown | interstate              |
| other state | that same state      | of unknown jurisdiction |
| unknown     | a state, or unknown  | of unknown jurisdiction |

A number's place comes from its area code, and a JIP or LRN stands in for a number that gives none. Calls of unknown
jurisdiction are split by the PIU, in `shares`. This is our reading: deltacom-tx 2.19.1 is missing from our copy.

The rule has two steps because the call store adds calls up before it knows which company they belong to.
"""

from common.vocabulary import Placement

# A number's place is a state's two letters, or one of these. A toll-free, missing or unlisted number's is unknown.
UNKNOWN_PLACE = ""
ABROAD = "abroad"

# A call's ends are the state that both numbers are in, or one of these. The call store keeps these values.
ENDS_UNKNOWN = ""
ENDS_APART = "apart"


def call_ends(calling_place: str, called_place: str) -> str:
    places = (calling_place, called_place)
    if ABROAD in places:
        return ENDS_APART
    if UNKNOWN_PLACE in places:
        return ENDS_UNKNOWN
    return calling_place if calling_place == called_place else ENDS_APART


def placements(company_state: str | None) -> dict[str, Placement]:
    """The ends that decide a call's jurisdiction. A call with any other ends is of unknown jurisdiction."""
    decided = {ENDS_APART: Placement.INTERSTATE}
    if company_state:
        decided[company_state] = Placement.INTRASTATE
    return decided
