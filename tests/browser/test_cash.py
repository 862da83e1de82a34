import subprocess
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from common.periods import add_months, period_of
from tests.browser.conftest import _environment, _manage
from tests.browser.test_work import click

pytestmark = pytest.mark.browser


def bill_two_bans(home):
    """Ten days ago, at made-up interstate rates: $600.00 in two end offices on one BAN, and $400.00 on the other."""
    period, folder = add_months(period_of(date.today()), -2), home / "tables"
    tables = {
        "companies": "ocn,name,state,time_zone,tariff\n9900,Sample Telephone,TX,America/Chicago,deltacom-tx",
        "offices": "clli,ocn,area\nNRTHTXAADS0,9900,att\nSOTHTXAADS0,9900,att",
        "carriers": "customer,acna,cic\nExample Long Distance,XLA,9101\nExample Long Distance,XLB,9102",
        "accounts": f"ban,acna,ocn,start\nBAN-A,XLA,9900,{period}\nBAN-B,XLB,9900,{period}",
        "rates": "tariff,jurisdiction,element,unit,effective,rate\n"
        "deltacom-tx,interstate,local_switching,minute,2020-01-01,1",
    }
    folder.mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    calls = [("9101", "NRTH", 450), ("9101", "SOTH", 150), ("9102", "NRTH", 400)]
    (home / "calls.csv").write_text(
        "start,seconds,direction,calling,called,cic,end_office,route\n"
        + "".join(
            f"{period} 09:00:00,{minutes * 60},O,2145550100,3125550101,{cic},{town}TXAADS0,direct\n"
            for cic, town, minutes in calls
        )
    )
    bill = ["bill", f"{period:%Y-%m}", "--issue", f"--bill-date={date.today() - timedelta(10)}"]
    for arguments in (["load", folder], ["import_usage", home / "calls.csv"], bill):
        subprocess.run(_manage(*arguments), env=_environment(home), check=True)


def test_a_short_paid_check_across_two_bans_and_its_claim(empty_site, sign_in, tmp_path):
    bill_two_bans(tmp_path)
    page = sign_in(empty_site, "admin")
    page.goto("/admin/remittance/")
    page.get_by_label("Payer").select_option(label="Example Long Distance")
    page.get_by_label("Amount").fill("$900.00")
    page.get_by_label("Reference").fill("004512")
    click(page, "Propose a split")

    first, second = (page.get_by_label(f"Apply to Invoice 9900-00000{number}") for number in (1, 2))
    expect(first).to_have_value("600.00")
    expect(second).to_have_value("300.00")
    first.fill("500")
    expect(page.get_by_text("$100.00 left to apply")).to_be_visible()
    click(page, "Save the remittance")
    expect(page.get_by_text("The parts add up to $800.00, and the remittance is for $900.00.")).to_be_visible()
    second.fill("400")
    page.get_by_label("Claim the rest of Invoice 9900-000001").check()
    page.get_by_label("Grounds").fill("Not our traffic")
    click(page, "Save the remittance")
    expect(page.get_by_role("heading", name="$900.00, paid to Sample Telephone")).to_be_visible()

    page.locator("#content").get_by_role("link", name="Claim 004512 on invoice 9900-000001").click()
    click(page, "Resolve")
    page.get_by_label("Amount allowed").fill("100")
    page.get_by_label("Decision").fill("Those calls were another carrier's.")
    page.get_by_role("button", name="Resolve").click()
    expect(page.get_by_text("$100.00, with $0.00 of interest")).to_be_visible()
    click(page, "BAN-A")
    expect(page.get_by_role("heading", name="Balance: $0.00")).to_be_visible()

    page.goto("/admin/bills/invoice/?payment=paid")
    expect(page.locator("#result_list tbody tr")).to_have_count(2)
    page.get_by_role("link", name="9900-000001").click()
    click(page, "Enter a claim")
    page.get_by_label("Search the lines").fill("soth switching")
    expect(page.get_by_text("1 of 2 shown: $150.00")).to_be_visible()
    page.get_by_label("Choose every line shown").check()
    expect(page.get_by_text("1 chosen: $150.00")).to_be_visible()
    click(page, "Claim this total")
    page.get_by_label("Claim number").fill("C-2")
    page.get_by_label("The disputed sum").select_option(label="Has been paid")
    page.get_by_label("Grounds").fill("The wrong end office")
    click(page, "Enter the claim")
    expect(page.get_by_text("$150.00, paid")).to_be_visible()
    expect(page.get_by_role("link", name="SOTHTXAADS0")).to_be_visible()
