"""A clerk defines a layout from a sample, imports the file with it, and writes off a long call."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
SAMPLE = """StartTime;Duration;From;To;Direction
2026-06-01 10:00:00;3:13;+12145550100;913125550101;outbound
2026-06-01 11:00:00;9:00:00;+12145550100;3125550101;outbound
"""


def test_from_a_sample_to_a_written_off_call(empty_site, sign_in, tmp_path):
    (sample := tmp_path / "june.csv").write_text(SAMPLE)
    page = sign_in(empty_site, "admin")
    page.goto("/admin/usage/layout/add/")
    page.fill("[name=name]", "ours")
    page.set_input_files("#sample", sample)
    expect(page.locator("[name=place_seconds]")).to_have_value("Duration")
    expect(page.locator("#as-read")).to_contain_text("Say where “End office” is")
    page.fill("[name=place_end_office]", "always: ALFATXXADS0")
    page.locator("[name=place_end_office]").blur()
    expect(page.locator("#as-read")).to_contain_text("913125550101")
    page.screenshot(path=tmp_path / "layout.png", full_page=True)
    page.click("[name=_save]")
    page.goto("/admin/usage/usagefile/add/")
    page.set_input_files("[name=calls]", sample)
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("Likely prefixes on 1 call: 9.")).to_be_visible()
    page.goto("/admin/usage/usagefile/1/change/")
    page.screenshot(path=tmp_path / "file.png", full_page=True)
    page.get_by_role("link", name="Write off", exact=True).click()
    page.fill("[name=reason]", "No hang-up")
    page.get_by_role("button", name="Write off").click()
    expect(page.get_by_role("heading", name="Quality")).to_be_visible()
    expect(page.get_by_text("9:00:00")).to_have_count(0)
