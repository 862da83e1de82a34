"""The invoice list's bulk actions, and amounts on a phone."""

import re
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from tests.browser.test_work import click, wait_for_job

pytestmark = pytest.mark.browser

# Each amount that is wrapped, or that lies outside the screen or a box that clips it.
CUT_OFF = r"""() => {
    const found = [], range = document.createRange();
    const texts = document.createTreeWalker(document.querySelector("#content"), NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const text = texts.currentNode;
        for (const amount of text.data.matchAll(/\$[\d,]+\.\d\d/g)) {
            range.setStart(text, amount.index);
            range.setEnd(text, amount.index + amount[0].length);
            const [box, ...wrapped] = range.getClientRects();
            let right = innerWidth;
            for (let each = text.parentElement; each; each = each.parentElement) {
                if (getComputedStyle(each).overflowX != "visible") {
                    right = Math.min(right, each.getBoundingClientRect().right);
                }
            }
            if (box && (wrapped.length || box.left < 0 || box.right > right + 1)) found.push(amount[0]);
        }
    }
    return found;
}"""


def choose(page, address, action):
    page.goto(address)
    page.locator("#action-toggle").check()
    page.locator("select[name=action]").select_option(label=action)
    page.locator("button[name=index]").click()


def test_a_clerk_issues_downloads_and_emails_the_ticked_invoices(demo_site, sign_in):
    page = sign_in(demo_site, "clerk")
    # No other test bills this company.
    page.goto("/admin/bills/invoice/?q=9905-&status__exact=draft")
    month = page.locator("#result_list .field-month").first.inner_text()
    invoices = f"/admin/bills/invoice/?q=9905-&period={month}"

    choose(page, invoices, "Issue the drafts")
    click(page, "Issue 4 invoices")
    wait_for_job(page)

    with page.expect_download() as download:
        choose(page, invoices, "Download as one archive")
    assert download.value.suggested_filename == f"invoices-{month}.zip"
    with ZipFile(download.value.path()) as archive:
        forms = sorted(re.sub(r"^9905-\d{6}\.", "", name) for name in archive.namelist())
    assert forms == ["csv"] * 4 + ["pdf"] * 4 + ["xlsx"] * 4

    choose(page, invoices, "Email to the carriers")
    click(page, "Send")
    wait_for_job(page)
    page.goto("/admin/deliveries/delivery/?q=9905-")
    expect(page.locator("#result_list").get_by_text("Not sent: no mail server")).to_have_count(4)


def test_no_amount_is_cut_off_on_a_phone(demo_site, sign_in, tmp_path):
    page = sign_in(demo_site, "clerk")
    page.set_viewport_size({"width": 360, "height": 740})

    def check(name):
        expect(page.locator("#content")).to_contain_text(re.compile(r"\$\d"))
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True)
        assert page.evaluate(CUT_OFF) == [], name

    page.reload()
    click(page, re.compile("^Sample Bay Telephone"))
    check("close")
    page.goto("/admin/receivables/entry/balances/")
    check("balances")
    page.goto("/admin/bills/invoice/?q=9901-XLD")
    check("invoices")
    page.locator("#result_list tbody a").first.click()
    expect(page.get_by_role("heading", name="Usage by end office")).to_be_visible()
    check("invoice")
