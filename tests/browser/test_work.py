import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def click(page, name):
    page.locator("#content").get_by_role("link", name=name).or_(
        page.locator("#content").get_by_role("button", name=name)
    ).first.click()


def wait_for_job(page):
    expect(page.locator(".mp-badge").first).to_have_text("Done")


def test_a_clerk_closes_the_month(demo_site, sign_in):
    page = sign_in(demo_site, "clerk")
    expect(page.get_by_text("20 unsent")).to_have_count(0)
    click(page, re.compile("^Sample Prairie Telephone"))
    for text in ("Balanced", "CIC 9177 is unknown", "Its PIU lapsed", "Large", "came after the period was billed"):
        expect(page.get_by_text(text).first).to_be_visible()
    expect(page.get_by_text("have an unusable number")).to_have_count(0)
    # Fixing a table is an administrator's work.
    expect(page.get_by_role("link", name="Add the CIC")).to_have_count(0)
    page.get_by_role("link", name="Draft", exact=True).first.click()
    click(page, "Why?")
    expect(page.get_by_text("seconds ÷ 60").first).to_be_visible()
    page.get_by_role("link", name="Monthly close").click()
    click(page, "Redo the drafts")
    wait_for_job(page)
    click(page, "Continue")
    click(page, "Issue and send")
    click(page, re.compile(r"Issue 4 invoices for \$[\d,.]+"))
    wait_for_job(page)
    click(page, "Continue")
    expect(page.get_by_text("0 drafts, 4 issued")).to_be_visible()


def test_an_auditor_reviews_a_verification_in_the_dark_and_searches_by_keyboard(demo_site, sign_in):
    page = sign_in(demo_site, "auditor", color_scheme="dark")
    expect(page.locator("html")).to_have_class(re.compile("dark"))
    expect(page.get_by_role("heading", name="Drafts to review")).to_have_count(0)
    click(page, re.compile("under review"))
    expect(page.get_by_text("made-up-subscriptions.csv").first).to_be_visible()
    click(page, "Record the finding")
    page.get_by_label("PVU found").fill("29")
    page.get_by_label("Finding").fill("4,100 of 14,000 lines are VoIP.")
    click(page, "Record the finding")
    expect(page.get_by_text("4,100 of 14,000 lines are VoIP.").first).to_be_visible()
    expect(page.get_by_role("link", name="Apply the finding")).to_have_count(0)

    page.get_by_role("searchbox", name="Search").focus()
    page.keyboard.type("9102")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Example Wholesale Voice")).to_be_visible()
    page.locator("summary", has_text="Audits").focus()
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page).to_have_url(re.compile("/queue/"))
