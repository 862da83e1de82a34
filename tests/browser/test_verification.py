"""An overstated PVU, from the ranking to the next bill.

Under tcg-2012, with intrastate minutes at a cent and interstate ones at a fifth of a cent. June and July each have
400 intrastate calls of 25 minutes, which is 10,000 minutes.

    At the 60% filed:  4,000 × $0.01 + 6,000 × $0.002 = $52.00
    At the 20% found:  8,000 × $0.01 + 2,000 × $0.002 = $84.00
    One point:         100 × ($0.01 − $0.002) = $0.80, and 60 of them $48.00
"""

import subprocess
import zipfile
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import _environment, _manage

pytestmark = pytest.mark.browser

TABLES = {
    "companies": "ocn,name,state,time_zone,tariff\n9900,Sample Telephone,TX,America/Chicago,tcg-2012",
    "offices": "clli,ocn\nSMPLTXAADS0,9900",
    "carriers": "customer,acna,cic\nExample Voice,XVO,9101\nExample Cable,XCA,9102\nExample Cards,XCC,9103",
    "accounts": "ban,acna,ocn,start\n"
    + "\n".join(f"B-{acna},{acna},9900,2025-06-01" for acna in ("XVO", "XCA", "XCC")),
    "rates": "tariff,jurisdiction,element,unit,effective,rate\n"
    "tcg-2012,intrastate,local_switching,minute,2025-01-01,0.01\n"
    "tcg-2012,interstate,local_switching,minute,2025-01-01,0.002",
    "filings": "ocn,factor,cic,percent,received,basis\n"
    "9900,PVU,9101,60,2025-05-20,\n9900,PVU,9102,15,2025-05-20,form_477\n9900,PVU,9103,25,2025-05-20,form_477",
}
AUDITOR = (
    "import os; from django.contrib.auth.models import Group, User;"
    "user = User.objects.create_user('auditor', password=os.environ['DJANGO_SUPERUSER_PASSWORD'], is_staff=True);"
    "user.groups.add(Group.objects.get(name='Auditor'))"
)


def calls_of(month):
    return [(datetime(2025, month, 1, 1) + n * timedelta(minutes=105), f"512555{n:04}") for n in range(400)]


def click(page, name):
    content = page.locator("#content")
    content.get_by_role("link", name=name).or_(content.get_by_role("button", name=name)).first.click()


def card(page, heading):
    return page.locator("section.mp-card").filter(has=page.get_by_role("heading", name=heading, exact=True))


def test_an_overstated_pvu_from_the_ranking_to_the_next_bill(empty_site, sign_in, tmp_path, tmp_path_factory):
    def run(*arguments):
        subprocess.run(_manage(*map(str, arguments)), env=_environment(tmp_path), check=True, capture_output=True)

    files = tmp_path_factory.mktemp("files")
    for name, text in TABLES.items():
        (files / f"{name}.csv").write_text(text)
    run("load", files)
    ours = [f"{start},1500,O,2145550100,{called},9101,SMPLTXAADS0" for m in (6, 7) for start, called in calls_of(m)]
    ours.append("2025-06-10 09:00:00,6000,O,2145550100,5125559999,9102,SMPLTXAADS0")
    (files / "calls.csv").write_text("\n".join(["start,seconds,direction,calling,called,cic,end_office", *ours]))
    # Every second call of June, on a clock 45 seconds fast and a few seconds longer. One in five is IP.
    theirs = [
        f"{start + timedelta(seconds=45)},1504,O,2145550100,{called},{'NY'[n % 5 == 0]}"
        for n, (start, called) in enumerate(calls_of(6)[::2])
    ]
    (files / "sample.csv").write_text("\n".join(["start,seconds,direction,calling,called,ip", *theirs]))
    run("import_usage", files / "calls.csv")
    run("bill", "2025-06", "--issue", "--bill-date", "2025-07-05")
    run("shell", "-c", AUDITOR)

    admin = sign_in(empty_site, "admin")
    admin.goto("/admin/reviews/stake/")
    first = admin.locator("tbody tr").first
    for text in ("Example Voice", "Far above the others' median of 20%", "No basis stated", "$48.00", "2 of 2"):
        expect(first).to_contain_text(text)
    first.get_by_role("button", name="Ask to verify").click()
    for text in ("PVU 60% for XVO", "10,000", "$0.80", "$48.00"):
        expect(card(admin, "What is at stake")).to_contain_text(text)
    matter = admin.url
    click(admin, "Send the letter")
    expect(admin.get_by_text("The PVUC in question is 60% for CIC 9101")).to_be_visible()
    admin.get_by_label("Records from").fill("2025-06-01")
    admin.get_by_label("Records through").fill("2025-06-30")
    admin.get_by_label("Email it to").fill("access@example.com")
    click(admin, "Keep and send the letter")
    expect(card(admin, "Letters")).to_contain_text("Request to verify a PVU")

    auditor = sign_in(empty_site, "auditor")
    auditor.goto(matter)
    for step in ("Records received", "Begin the review"):
        click(auditor, step)
        auditor.locator("#content").get_by_role("button", name=step).click()
    click(auditor, "Call sample")
    auditor.get_by_label("The sample").set_input_files(files / "sample.csv")
    click(auditor, "Work it out")
    expect(auditor.locator(".mp-badge").first).to_have_text("Done")
    auditor.goto(matter)
    click(auditor, "Worksheet 1")
    # 1,000 of 5,000 minutes. Wilson's interval for 20% of 200 ÷ (1 − ½) calls.
    expect(auditor.get_by_role("status")).to_have_text(
        "By minutes it gives 20%, with a 95% interval of 16.37% to 24.2%. The filed 60% lies outside the interval."
    )
    expect(auditor.get_by_text("clock ran 45 seconds ahead of ours")).to_be_visible()
    click(auditor, "Back to the matter")
    click(auditor, "Record the finding")
    expect(auditor.get_by_label("PVU found")).to_have_value("20")
    auditor.get_by_label("Finding").fill("Your sample shows that a fifth of the minutes are IP.")
    auditor.locator("#content").get_by_role("button", name="Record the finding").click()
    expect(card(auditor, "The finding").get_by_role("row", name="June 2025 $52.00 $84.00 $32.00")).to_be_visible()

    admin.goto(matter)
    click(admin, "Apply the finding")
    admin.get_by_label("Effective").fill("2025-07-01")
    admin.locator("#content").get_by_role("button", name="Apply the finding").click()
    expect(card(admin, "The PVU's history").get_by_role("row", name="PVU 20%")).to_contain_text("Call detail")
    run("bill", "2025-07", "--issue", "--bill-date", "2025-08-05")
    admin.reload()
    expect(card(admin, "The finding").get_by_role("row", name="July 2025 $52.00 $84.00 $32.00")).to_be_visible()
    with admin.expect_download() as download:
        click(admin, "Download the archive")
    assert sum(name.startswith("invoices/") for name in zipfile.ZipFile(download.value.path()).namelist()) == 2
    admin.goto("/admin/bills/invoice/?period=2025-07&q=B-XVO")
    expect(admin.locator("#result_list tbody tr")).to_contain_text("84.00")
