from datetime import date
from decimal import Decimal
from io import BytesIO
from zipfile import ZipFile

import pytest

from common.changes.operations import change_from
from factors.tariffs.models import Tariff, Term
from rating.bills.documents import kept
from rating.bills.documents.explain import explain
from rating.bills.documents.statement import Statement
from rating.charges.models import Facility, LocalTax, OtherCharge
from rating.receivables.payments import record_payment
from tests.factories import make_office
from tests.factors.tariffs.helpers import make_tariff
from tests.rating.bills.documents.helpers import pages, words
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, MAY, NEW_YORK, call, revise


def missing(text, *phrases):
    return [phrase for phrase in phrases if phrase not in words(text)]


def test_the_face_says_where_to_pay_and_whom_to_ask(bill):
    face = pages(bill)[0]
    assert not missing(
        face, "(214) 555-0199 cabs@sample.example", "Usage dates 2026-07-01 to 2026-07-31", "Amount enclosed"
    )
    assert words(face).count("Remit to PO Box 7 Routing 000000000") == 2


def test_the_face_has_the_accounts_own_address_and_both_tariffs(world):
    federal = Tariff(code="fcc-1", name="Made-up FCC Tariff No. 1", effective=JUNE).store(None)
    revise(world.company, federal_tariff=federal)
    revise(world.account, bill_to="Kō Street 5\nŁódź", contact_name="Hawaiʻi desk")
    world.calls(call(100))
    said = (
        "Attention: Hawaiʻi desk Kō Street 5 Łódź",
        "Interstate tariff Made-up FCC Tariff No. 1",
        "Intrastate tariff TCG",
    )
    assert not missing(pages(world.bill())[0], *said)


def test_the_face_ages_what_is_unpaid(world):
    for month in (JUNE, JULY, AUGUST):
        world.calls(call(1000, f"{month} 12:00:00"))
        invoice = world.bill(month)
        if month == JULY:
            record_payment(world.account, received=date(2026, 8, 20), amount=Decimal(4), reference="1", actor=None)
    # On September 5: June's bill of July 5 is 62 days old, and July's fell due on the 4th.
    rows = "000001 2026-07-05 2026-08-05 62 31 $10.00 $6.00", "000002 2026-08-05 2026-09-04 31 1 $10.00 $10.00"
    assert not missing(pages(invoice)[0], *rows, "Total unpaid $16.00")


def test_the_summary_has_usage_and_factors_beside_last_months(bill):
    office = "ALFATXXADS0 3 30,000.00 0 0.00 9,000.00 21,000.00 30,000.00 150.00"
    assert not missing(pages(bill)[1], office, "Intrastate originating 21,000.00 70.0% 150.00 100.0%", "PIU 30% –")


def test_the_detail_has_the_offices_facts_for_each_of_its_dates_and_folds_free_lines(bill):
    detail = " ".join(pages(bill)[2:])
    facts = "State TX · LATA 552 · Tandem HUBBTXXA01T · 10 miles · Billing percentage (BP)"
    assert not missing(
        detail, f"Jul 1–20: {facts} 40%", f"Jul 21–31: {facts} 62.5%", "Circuit DS1-7 · August 2026, in advance"
    )
    assert words(detail).count("Carrier common line") == 1
    assert "2 lines for Carrier common line (originating non-8YY)" in words(detail)


def test_lines_that_differ_only_by_route_say_so_and_late_dates_stay_on_one_line(world):
    world.rate("intrastate", "0.03", route="tandem")
    world.calls(*(call(100, f"2026-06-{day} 12:00:00", route=way) for way in ("tandem", "direct") for day in (20, 28)))
    detail = pages(world.bill())[-1]
    assert not missing(detail, "Local switching, tandem Non-8YY", "Local switching, direct Non-8YY")
    assert detail.count("Jun 20–28") == 2


def test_a_circuit_whose_units_change_shows_each_term(world):
    world.rate("intrastate", "90", "local_channel_ds1", "month")
    fields = {"circuit": "DS1-7", "usoc": "TMECS", "element": "local_channel_ds1", "quantity": Decimal(1)}
    circuit = Facility(account=world.account, start=JUNE, **fields).store(None)
    change_from(circuit, date(2026, 6, 21), {"quantity": Decimal(3)}, None, "Added")
    # One unit for the month, and two more for 10 days.
    detail = pages(world.bill())[-1]
    assert not missing(detail, "Circuit DS1-7 · June 2026", "TMECS Local channel DS1, together 1.6667 90.00 $150.00")


def state(world, name, value):
    revise(world.company.tariff.terms.get(name=name), value=value, source=Term.Source.TARIFF)


def all_that_a_carrier_reads(invoice):
    files, workings = kept.documents(invoice), explain(invoice.lines.all(), for_carrier=True)
    with ZipFile(BytesIO(files["xlsx"])) as book:
        texts = [*pages(invoice), files["csv"].decode(), book.read("xl/sharedStrings.xml").decode()]
    return words(" ".join([*texts, *(str((why.parts, why.closing, why.causes)) for why in workings)]))


def test_a_tariff_goes_by_its_name_in_terms_factors_and_causes(world):
    world.file("PVU", 40, MAY, code=world.account.acna.codes.get())
    world.calls(call(1000), call(100, called=""))
    world.bill()
    own = revise(make_tariff("mine-ks", "tcg-2012"), name="Kansas Tariff No. 2")
    Term(tariff=own, name="late_charge_percent", value="1.5").store(None)
    revise(world.company, tariff=own)
    world.rate("intrastate", "0.02")
    world.calls(call(1000, f"{JULY} 12:00:00"))
    july = world.bill(JULY)
    revise(own, code="mine-2")
    text = all_that_a_carrier_reads(july)
    said = (
        "1.5% a month (Kansas Tariff No. 2).",
        "= 40% (TCG access tariff, section 2.3.16 ",
        "tariff was TCG access tariff, section 2.3.16, and is now Kansas Tariff No. 2",
    )
    assert (missing(text, *said), "mine-" in text, "tcg-2012" in text) == ([], False, False)


def test_an_issued_invoice_cites_a_tariff_by_the_name_that_it_had(world):
    state(world, "late_charge_percent", "1.5")
    world.calls(call(100))
    june = world.bill()
    revise(world.company.tariff, name="Renamed")
    assert "Renamed" not in pages(june)[0]


@pytest.mark.parametrize("floor", ["10", "0"])
def test_the_floor_is_stated_once(world, floor):
    state(world, "unidentified_floor_percent", floor)
    world.file("PIU", 80, MAY)
    world.calls(call(700, direction="T"), call(300, direction="T", calling=""))
    summary = words(pages(world.bill())[1])
    assert (summary.count(f"The floor is {floor}% of the whole"), summary.count("The PIU is 80%")) == (1, 1)


def test_nothing_for_staff_is_in_any_document(bill, admin_client):
    text = all_that_a_carrier_reads(bill)
    assert [word for word in ("secret", "assumed", "reading)", "Refiled", "tcg-2012") if word in text] == []
    page = admin_client.get(f"/admin/bills/invoice/{bill.pk}/change/").text
    assert not missing(page, "late-secret.csv", "Reversed: ")


def test_a_default_factors_basis_is_printed_without_our_mark(world):
    world.calls(call(100, called=""))
    invoice = world.bill()
    assert any("assumed" in step.text for _, owed in Statement(invoice).worked for step in owed.parts[0].share.steps)
    assert "No PIU is in force, so the default of 0% applies." in words(pages(invoice)[1])


def corrections(invoice):
    return [(row.cause, str(row.was), str(row.now)) for row in Statement(invoice).corrections()]


def test_causes_that_change_different_lines_have_a_row_each(world):
    LocalTax(company=world.company, name="City tax", percent=Decimal(10), first_period=JUNE).store(None)
    world.calls(call(1000), call(1000, called=NEW_YORK))
    world.bill()
    revise(world.interstate, rate=Decimal("0.003"))
    world.calls(call(500))
    (calls, rate, tax) = corrections(world.bill(JULY))
    assert calls == ("More call records came after the period was billed", "10.00", "15.00")
    assert ("0.003" in rate[0], *rate[1:]) == (True, "2.00", "3.00")
    assert tax[1:] == ("1.00", "1.50")


def test_causes_that_change_one_line_share_a_row(world):
    world.calls(call(1000))
    world.bill()
    revise(world.intrastate, rate=Decimal("0.02"))
    world.calls(call(500))
    ((cause, was, now),) = corrections(world.bill(JULY))
    assert (missing(cause, "More call records", "local switching", "0.02"), was, now) == ([], "10.00", "30.00")


def test_forty_offices_have_one_page_of_summary_and_a_long_reason_is_printed_whole(world):
    offices = [make_office(world.company, f"TW{n:02}TXXADS0").clli for n in range(40)]
    world.file("PIU", 30, date(2026, 5, 1))
    world.calls(*(call(100, end_office=clli, direction=way, called="", calling="") for clli in offices for way in "OT"))
    reason = "\n".join(["ab"] * 90)
    OtherCharge(account=world.account, reference="CR-1", date=JUNE, amount=Decimal(-2), reason=reason).store(None)
    _, summary, *detail = pages(world.bill())
    assert not missing(summary, *offices, "Factors used", "The PIU is 30%")
    assert " ".join(detail).split().count("ab") == 90
    for page in detail:
        # The last line is the footer.
        assert not page.strip().splitlines()[-2].startswith(("End office", "State", "Rate element", "Int")), page
