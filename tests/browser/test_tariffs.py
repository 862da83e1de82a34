"""An administrator enters a tariff, closes a gap in its rates, and changes them from a date."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_a_tariff_is_entered_and_its_rates_cut(empty_site, sign_in):
    page = sign_in(empty_site, "admin")
    page.goto("/admin/tariffs/tariff/add/")
    page.get_by_label("The tariff's name").fill("Prairie Access Tariff")
    page.get_by_label("The day that it took effect").fill("2020-01-01")
    page.get_by_label("What PIU applies").fill("50%")
    page.get_by_text("Rating (").click()
    page.get_by_label("The share of terminating minutes").fill("10%")
    page.get_by_role("button", name="Add the tariff").click()

    for flow in ("originating non-8YY", "originating 8YY", "terminating"):
        page.get_by_label(f"Local switching, interstate {flow}").fill("0.002")
    page.get_by_label("Local switching, intrastate originating non-8YY").fill("$0.0049")
    page.get_by_label("Local switching, intrastate terminating").fill("interstate")
    page.get_by_role("button", name="Save the rates").click()
    expect(page.get_by_text("There is no intrastate rate for calls that are originating 8YY")).to_be_visible()

    page.get_by_role("link", name="Open the rate sheet").click()
    page.get_by_label("Local switching, intrastate originating 8YY").fill("0")
    page.get_by_role("button", name="Save the rates").click()
    expect(page.get_by_text("1 rate saved")).to_be_visible()
    expect(page.get_by_role("heading", name="Gaps in the rates")).to_have_count(0)

    page.locator(".mp-page").get_by_role("link", name="Change many rates").click()
    page.get_by_label("Change by").fill("-33%")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_label("New price of Intrastate local switching at 0.0049")).to_have_value("0.003283")
    page.get_by_role("button", name="Save the new rates").click()
    expect(page.get_by_role("cell", name="0.003283")).to_be_visible()
