import pytest

from common.wording import element_title, for_carriers


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Pay it (mine-ks).", "Pay it (Kansas Tariff No. 2)."),
        (
            "Due (mine-ks 2.4 (b), reading) (mine-ks Part 3).",
            "Due (Kansas Tariff No. 2, section 2.4 (b)) (Kansas Tariff No. 2, Part 3).",
        ),
        ("See (part 2.3 C) and (part 2.31).", "See (Access, section 2.3 C) and (Access, section 2.3, section 2.31)."),
        ("Due (as (mine-ks) says).", "Due (as (Kansas Tariff No. 2) says)."),
        ("Not (mine-ks-2 1) nor mine-ks.", "Not (mine-ks-2 1) nor mine-ks."),
        ("It is 0% (ny-2013, assumed). Next (a 2.1).", "It is 0%. Next (a 2.1)."),
        ("It starts then (ny-2013 2.3 (b), assumed).", "It starts then."),
        ("It covers these (att-2014 2.3.10 C, reading).", "It covers these (att-2014 2.3.10 C)."),
        ("tcg-2012, assumed", "tcg-2012"),
        ("Mail it to Main Street, Reading (PA).", "Mail it to Main Street, Reading (PA)."),
    ],
)
def test_our_marks_on_a_citation_are_left_out(ours, theirs):
    assert for_carriers(ours, {"mine-ks": "Kansas Tariff No. 2", "part": "Access, section 2.3"}) == theirs


def test_an_element_is_named_after_its_jurisdiction():
    assert element_title("intrastate", "local_channel_ds1") == "Intrastate local channel DS1"
    assert element_title("voip", "local_switching") == "VoIP local switching"
    assert element_title("", "local_tax") == "Local tax"
