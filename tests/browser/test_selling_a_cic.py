import subprocess

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import _environment, _manage
from tests.browser.test_work import click, wait_for_job

pytestmark = pytest.mark.browser

TABLES = {
    "companies": "ocn,name,state,time_zone,tariff\n9900,Sample Telephone,TX,America/Chicago,deltacom-tx\n",
    "offices": "clli,ocn,area\nSMPLTXAADS0,9900,att\n",
    "carriers": "customer,acna,cic\nExample Seller,XSE,9101\nExample Buyer,XBU,9102\n",
    "accounts": "ban,acna,ocn,start\nSELLER,XSE,9900,2026-06-01\nBUYER,XBU,9900,2026-06-01\n",
}
# Intrastate, originating and direct, all on the seller's CIC.
MINUTES = {"2026-06-10": 1000, "2026-06-16": 1000, "2026-06-25": 1000, "2026-07-08": 500}


def bill_june(home):
    (home / "tables").mkdir()
    for name, text in TABLES.items():
        (home / "tables" / f"{name}.csv").write_text(text)
    rows = (f"{day} 00:30:00,{n * 60},O,2145550100,5125550101,9101,SMPLTXAADS0,direct\n" for day, n in MINUTES.items())
    (home / "calls.csv").write_text("start,seconds,direction,calling,called,cic,end_office,route\n" + "".join(rows))
    for command in (
        ["load", home / "tables"],
        ["import_usage", home / "calls.csv"],
        ["bill", "2026-06", "--issue", "--bill-date=2026-07-05"],
    ):
        subprocess.run(_manage(*command), env=_environment(home), check=True)


def test_a_cic_sold_in_mid_month_is_previewed_and_gives_two_bills(empty_site, sign_in, tmp_path):
    bill_june(tmp_path)
    page = sign_in(empty_site, "admin")
    page.goto("/admin/carriers/carriercode/?q=9101")
    page.locator("#result_list tbody a").first.click()
    page.get_by_title("XSE", exact=True).click()
    page.get_by_role("option", name="XBU").click()
    page.get_by_label("It changed on this date").check()
    page.get_by_label("Date of the change").fill("2026-06-16")
    page.get_by_label("Reason for this change").fill("Sold")
    page.locator("[name=_save]").click()

    # At 0.0049447 and 0.0025791, June's 3,000 minutes were $14.83 + $7.74. The seller keeps 1,000, or $4.94 + $2.58.
    # The buyer's 2,000 are $9.89 + $5.16.
    expect(page.get_by_text("Nothing is saved yet")).to_be_visible()
    rows = page.locator("#effect tbody tr")
    expect(rows).to_have_text(
        ["BUYER Example Buyer 2026-06 +$15.05", "SELLER Example Seller 2026-06 -$15.05", "Total $0.00"],
        use_inner_text=True,
    )
    click(page, "Confirm and save")
    expect(page.get_by_text("was changed successfully")).to_be_visible()

    page.get_by_role("link", name="Monthly close").click()
    page.get_by_label("Period").fill("2026-07")
    click(page, "Show")
    click(page, "Draft the bills")
    wait_for_job(page)
    click(page, "Continue")
    click(page, "Issue and send")
    click(page, "Issue 2 invoices for $3.76")
    wait_for_job(page)
    click(page, "Continue")
    # July's 500 minutes are the buyer's too: $2.47 + $1.29.
    bills = page.locator("section", has_text="Bills beside last month")
    expect(bills.get_by_role("row", name="BUYER").get_by_role("cell").nth(4)).to_have_text("$18.81")
    expect(bills.get_by_role("row", name="SELLER").get_by_role("cell").nth(4)).to_have_text("-$15.05")
    expect(page.locator("section", has_text="6. Corrections")).to_contain_text("CIC 9101")
