import pytest

from common.vocabulary import Placement
from rating.engine.jurisdiction import ABROAD, UNKNOWN_PLACE, call_ends, placements


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("TX", "TX", "intrastate"),
        ("TX", "OK", "interstate"),
        ("NM", "OK", "interstate"),
        ("TX", ABROAD, "interstate"),
        (UNKNOWN_PLACE, ABROAD, "interstate"),
        ("OK", "OK", "unknown"),
        ("TX", UNKNOWN_PLACE, "unknown"),
        (UNKNOWN_PLACE, UNKNOWN_PLACE, "unknown"),
    ],
)
def test_the_jurisdiction_of_a_texas_companys_call(one, other, expected):
    for ends in (call_ends(one, other), call_ends(other, one)):
        assert placements("TX").get(ends, Placement.UNKNOWN) == expected


def test_no_call_is_intrastate_until_its_company_is_known():
    assert Placement.INTRASTATE not in placements(None).values()
