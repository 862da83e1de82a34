"""A made-up company moves in with its own two tariffs, by the pages alone."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_work import click, wait_for_job

pytestmark = pytest.mark.browser
MOST_SUBMISSIONS = 15
CALLS = """start,seconds,direction,calling,called,cic,end_office,route
2026-06-10 09:00:00,60000,O,3165550100,7855550101,9101,ELMWKSXADS0,tandem
2026-06-11 09:00:00,60000,O,3165550100,2125550101,9102,OAKVKSXADS0,tandem
2026-06-12 09:00:00,60000,T,anonymous,3165550100,288,ELMWKSXADS0,direct
2026-06-13 09:00:00,60000,O,3165550100,7855550101,9104,OAKVKSXADS0,direct
"""
OLD_BILLS = """ban,period,jurisdiction,element,quantity,amount
XAA-1,6/2026,intrastate,Local Switching,1000,$20.00
XAA-1,6/2026,intrastate,Transport Facility,5000,$5.00
"""


def rates(jurisdiction, **by_element):
    kinds = ("originating non-8YY", "originating 8YY", "terminating")
    cells = {}
    for element, rate in by_element.items():
        name = element.replace("_", " ").capitalize().replace("ds1", "DS1")
        cells |= {f"{name}, {jurisdiction} {kind}".strip(): rate for kind in ([""] if "DS1" in name else kinds)}
    return cells


def fill(page, by_label):
    for label, value in by_label.items():
        page.get_by_label(label, exact=True).fill(value)


def type_rows(page, columns, *rows):
    for number, row in enumerate(rows):
        for column, value in zip(columns.split(), row, strict=True):
            field = page.locator(f"#id_form-{number}-{column}")
            field.select_option(value) if field.evaluate("f => f.tagName") == "SELECT" else field.fill(value)


def test_from_an_empty_installation_to_a_first_bill_and_a_parallel_run(empty_site, sign_in, tmp_path):
    page, posts = sign_in(empty_site, "admin"), []
    page.on("response", lambda response: response.request.method == "POST" and posts.append(response.status))

    def next_step(button):
        expect(page.get_by_role("heading", name="Get started")).to_be_visible()
        assert "slug" not in page.locator("#content").inner_text()
        page.locator("#next-step").get_by_role("link", name=button).click()

    click(page, "Get started")
    next_step("Enter my own tariff")
    fill(page, {"The tariff's name": "Sample Kansas Access Tariff", "The day that it took effect": "2020-01-01"})
    click(page, "Add the tariff")

    next_step("Enter my federal tariff")
    fill(page, {"The tariff's name": "Sample FCC No. 1", "The day that it took effect": "2020-01-01"})
    circuit = {"entrance_facility_ds1": "80", "direct_trunk_mileage_ds1": "4"}
    fill(page, rates("interstate", local_switching="$0.005", transport_facility="0.0002", **circuit))
    click(page, "Add the federal tariff")

    next_step("Add my company")
    for name, value in {"ocn": "990", "name": "Sample Telephone", "time_zone": "Central"}.items():
        page.locator(f"#id_{name}").fill(value)
    page.locator("#id_state").select_option("KS")
    page.locator("[name=_save]").click()

    next_step("Enter the rates")
    circuit = {"entrance_facility_ds1": "100", "direct_trunk_mileage_ds1": "10"}
    fill(page, rates("intrastate", local_switching="0.02", transport_facility="0.001", **circuit))
    click(page, "Save the rates")

    next_step("Add offices")
    type_rows(
        page,
        "clli owner v h tandem billing_percentage",
        ("elmwksxads0", "ours", "7030", "4010", "HUBBKSXA01T", "50%"),
        ("OAKVKSXADS0", "ours", "7060", "4020", "HUBBKSXA01T", ""),
        ("HUBBKSXA01T", "theirs", "7000", "4000", "", ""),
    )
    click(page, "Add the offices")

    next_step("Add carriers")
    type_rows(
        page,
        "customer acna cic ban start piu pvu",
        ("Example Long Distance", "XAA", "9101", "XAA-1", "6/1/2026", "", "40%"),
        ("Example Lines", "XBB", "9102 9112", "XBB-1", "6/1/2026", "", ""),
        ("Example Toll", "xcc", "288", "XCC-1", "6/1/2026", "70%", ""),
        ("Example Voice", "XDD", "9104", "XDD-1", "6/1/2026", "", ""),
    )
    click(page, "Add the carriers")

    next_step("Say where it stopped")
    expect(page.locator("#id_billed_through")).to_have_value("2026-05")
    page.get_by_label("Yes. Do not bill").check()
    type_rows(
        page,
        "ban reference date amount",
        ("XAA-1", "OLD-501", "6/5/2026", "$1,234.50"),
        ("XBB-1", "OLD-502", "6/5/2026", "10"),
    )
    click(page, "Save")

    next_step("Add circuits")
    type_rows(
        page,
        "ban circuit usoc element start miles billing_percentage piu",
        ("XDD-1", "101/T1/OAKV", "TMECS", "entrance_facility_ds1", "12/29/2021", "", "", "25"),
        ("XDD-1", "101/T1/OAKV", "1L5XX", "direct_trunk_mileage_ds1", "12/29/2021", "20", "50%", "25"),
    )
    click(page, "Add the circuits")

    next_step("Upload a call file")
    (tmp_path / "june.csv").write_text(CALLS)
    page.get_by_label("Call files").set_input_files(tmp_path / "june.csv")
    page.locator("#content button[type=submit]").click()
    wait_for_job(page)
    page.goto("/admin/start/")
    next_step("Open the monthly close")
    click(page, "Draft the bills")
    wait_for_job(page)

    page.goto("/admin/start/")
    next_step("Load the old system's bills")
    (tmp_path / "old.csv").write_text(OLD_BILLS)
    page.get_by_label("The other system's bill lines").set_input_files(tmp_path / "old.csv")
    click(page, "Load and compare")
    # The old system ignored the PVU of 40%, and so billed 400 more minutes as intrastate.
    row = page.get_by_role("row").filter(has_text="Intrastate Local switching")
    expect(row.get_by_role("cell")).to_contain_text(["$20.00", "$12.00", "-$8.00", "", "-$8.00"])
    row.get_by_role("link", name="Why?").click()
    expect(page.get_by_role("heading", name="Why this charge?")).to_be_visible()

    page.goto("/admin/start/")
    next_step("Open the monthly close")
    click(page, "Issue and send")
    # XAA, 10 miles at 50%: 600 × (0.02 + 5 × 0.001) + 400 VoIP × (0.005 + 5 × 0.0002) = $17.40.
    # XBB, 20 miles, interstate: 1,000 × (0.005 + 20 × 0.0002) = $9.00.
    # XCC, by its PIU: 700 × 0.005 + 300 × 0.02 = $9.50.
    # XDD: 1,000 × 0.02, and July's DS1 but not June's: 0.75 × (100 + 10 × 10) + 0.25 × (80 + 10 × 4) = $200.00.
    click(page, "Issue 4 invoices for $235.90")
    wait_for_job(page)
    page.goto("/admin/bills/invoice/")
    expect(page.get_by_role("row").filter(has_text="XAA-1")).to_contain_text("$1,251.90")

    # A form that is refused comes back with 200, where one that is taken leads on.
    assert set(posts) == {302}
    assert len(posts) <= MOST_SUBMISSIONS
