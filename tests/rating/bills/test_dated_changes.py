"""Amounts are in round rates: a cent for an intrastate minute, and a fifth of a cent for an interstate one."""

from datetime import date
from decimal import Decimal

import pytest

from common.changes.operations import change_from, withdraw
from factors.carriers.models import Acna, CarrierCode, Customer, Office
from factors.tariffs.models import Tariff
from rating.bills.models import Held, Invoice
from rating.bills.operations import write_off_held
from rating.bills.run import verify
from rating.bills.run.planning import Planner
from rating.bills.run.reconciliation import positions
from rating.charges.models import Facility, LocalTax
from rating.rates.models import Rate
from rating.usage.store.batches import Batch
from tests.factories import make_account, make_company
from tests.rating.bills.helpers import AUGUST, JULY, JUNE, LONG_AGO, NEW_YORK, call, causes, held, lines, revise

pytestmark = pytest.mark.long

MID_JUNE, MID_JULY = date(2026, 6, 15), date(2026, 7, 15)


def both_halves(world, month=6, **fields):
    """100 minutes on the last second before the 15th, and 200 on its first."""
    world.calls(
        call(100, f"2026-{month:02}-14 23:59:59", **fields), call(200, f"2026-{month:02}-15 00:00:00", **fields)
    )


def charges(period):
    return {invoice.ban: str(invoice.current_charges) for invoice in Invoice.objects.filter(period=period)}


def where_calls_are(period=JUNE):
    """Billed, awaiting a bill and held, over all companies."""
    found = positions(period)
    assert all(position.balanced for position in found)
    return tuple(sum(getattr(position.records, name) for position in found) for name in ("billed", "awaiting", "held"))


def sell(day, buyer):
    return change_from(CarrierCode.objects.get(code="0100"), day, {"acna": buyer}, None)


def tariff_with(code, **rates):
    tariff = Tariff(code=code, name=code, effective=LONG_AGO).store(None)
    for jurisdiction, rate in rates.items():
        fields = {"jurisdiction": jurisdiction, "element": "local_switching", "unit": "minute", "effective": LONG_AGO}
        Rate(tariff=tariff, rate=Decimal(rate), **fields).store(None)
    return tariff


@pytest.fixture
def buyer(world):
    return make_account(world.company, "BBB", cic=None)


@pytest.fixture
def transport(world):
    """Ten miles at a tenth of a cent."""
    world.rate("intrastate", "0.001", "transport", "minute_mile", route="tandem", meet_point=True)


def test_a_sold_cic_goes_to_the_buyer_under_the_buyers_filings(world, buyer):
    world.file("PIU", 50, date(2026, 5, 1), acna=buyer.acna)
    both_halves(world, called="")
    sell(MID_JUNE, buyer.acna)
    world.run()
    assert charges(JUNE) == {"B-AAA": "1.00", "B-BBB": "1.20"}


def test_a_sale_keyed_late_corrects_only_the_days_from_its_date_and_can_be_withdrawn(world, buyer):
    both_halves(world)
    both_halves(world, 7)
    world.run(JUNE)
    world.run(JULY)
    sale = sell(MID_JULY, buyer.acna)
    seller = world.bill(AUGUST)
    assert charges(AUGUST) == {"B-AAA": "-2.00", "B-BBB": "2.00"}
    assert {period for period, *_ in lines(seller)} == {"2026-07"}
    for invoice in Invoice.objects.filter(period=AUGUST):
        (cause,) = [cause for cause in invoice.ratings.get(period=JULY).causes if cause.field]
        assert (cause.record, cause.field, cause.old, cause.new, cause.setup) == (
            "CIC 0100",
            "ACNA",
            "AAA",
            "BBB",
            True,
        )
        assert cause.text == "CIC 0100: ACNA was AAA, and is BBB from 2026-07-15"
        assert cause.public == "CIC 0100: ACNA was changed from 2026-07-15"
    withdraw(sale, None, "The sale fell through")
    world.run(date(2026, 9, 1))
    assert charges(date(2026, 9, 1)) == {"B-AAA": "2.00", "B-BBB": "-2.00"}
    assert not list(verify.faults())


def test_no_change_after_a_period_touches_its_inputs_or_reads_its_calls(world, transport, monkeypatch):
    world.rate("intrastate", "30", "ds1", "month")
    circuit = Facility(account=world.account, circuit="C-1", element="ds1", start=date(2026, 6, 21)).store(None)
    both_halves(world, route="tandem")
    world.bill(JUNE)

    def june():
        planner = Planner(world.company)
        inputs = planner.rulebook.inputs(planner.account(world.account.pk), JUNE)
        return inputs, planner.fingerprint(inputs)

    before = june()
    monkeypatch.setattr(Batch, "open", lambda *args: pytest.fail("A stored call was read again"))
    buyer, tandem = make_account(world.company, "BBB", cic=None, start=JULY), world.office.tandem
    other = make_company(ocn="0888", time_zone="America/Denver")
    sell(JULY, buyer.acna)
    for record, values in [
        (world.company, {"tariff": other.tariff, "federal_tariff": other.tariff, "piu_only": True}),
        (world.office, {"company": other, "area": "other", "billing_percentage": Decimal(5), "affiliated": True}),
        (tandem, {"v": 1, "h": 2, "operator": buyer.acna}),
        (world.account, {"service": "local", "voip_rating": False, "bill_and_keep": True, "tax_exempt": True}),
        (world.account, {"serving_wire_center": tandem}),
        (circuit, {"quantity": Decimal("0.5"), "piu": 10, "account": buyer}),
    ]:
        change_from(record, JULY, values, None)
    revise(world.account, end=date(2026, 7, 20))
    assert june() == before
    assert "2026-06" not in {period for period, *_ in lines(world.bill(JULY))}


def test_a_sale_to_a_carrier_with_no_account_is_credited_and_held(world):
    both_halves(world)
    world.bill()
    sell(MID_JUNE, Acna(code="NEW", customer=Customer(name="Newcomer").store(None)).store(None))
    assert world.bill(JULY).current_charges == Decimal("-2.00")
    assert (held(), where_calls_are()) == ([("no_account", 1)], (1, 0, 1))
    make_account(world.company, "NEW", cic=None, start=MID_JUNE)
    world.run(AUGUST)
    assert (charges(AUGUST)["B-NEW"], where_calls_are()) == ("2.00", (2, 0, 0))


@pytest.mark.parametrize(("day", "credit", "stand"), [(None, "-3.00", 0), (MID_JUNE, "-2.00", 1)])
def test_calls_credited_that_nobody_can_be_billed_for_are_held(world, buyer, day, credit, stand):
    revise(buyer, billed_through=JUNE)
    both_halves(world)
    world.bill()
    sell(day, buyer.acna) if day else revise(CarrierCode.objects.get(), acna=buyer.acna)
    outcome = world.run(JULY)
    assert charges(JULY) == {"B-AAA": credit}
    assert any("a correction credits B-AAA for them, and B-BBB cannot be billed" in text for text in outcome.warnings)
    assert where_calls_are() == (stand, 0, 2 - stand)
    revise(buyer, billed_through=None)
    world.run(AUGUST)
    assert (charges(AUGUST)["B-BBB"], held()) == (credit.lstrip("-"), [])


def test_a_sale_keyed_in_time_to_a_buyer_billed_elsewhere_holds_nothing(world, buyer):
    revise(buyer, billed_through=JUNE)
    both_halves(world)
    sell(MID_JUNE, buyer.acna)
    world.run()
    assert (charges(JUNE), held(), where_calls_are()) == ({"B-AAA": "1.00"}, [], (2, 0, 0))


def test_a_billing_percentage_keyed_late_gets_a_line_of_its_own(world, transport):
    both_halves(world, route="tandem")
    world.bill()
    change_from(world.office, MID_JUNE, {"billing_percentage": Decimal(40)}, None)
    invoice = world.bill(JULY)
    # 100 minutes × 10 miles, and 200 × 10 × 40%.
    assert [quantity for _, _, quantity, _ in lines(invoice)] == [-3000, 1000, 800]
    assert causes(invoice) == ["End office ALFATXXADS0: billing percentage was 100%, and is 40% from 2026-06-15"]


@pytest.mark.parametrize("what", ["tandem", "coordinates", "wire center"])
def test_miles_follow_the_route_of_the_day(world, transport, what):
    # 30 and 40 apart: the root of 250, rounded up, is 16 miles.
    far = {"v": 8436, "h": 4088}
    hub = Office(clli="HUBC", **far).store(None)
    record, values = {
        "tandem": (world.office, {"tandem": hub}),
        "coordinates": (world.office.tandem, far),
        "wire center": (world.account, {"serving_wire_center": hub}),
    }[what]
    change_from(record, MID_JUNE, values, None)
    both_halves(world, route="tandem")
    assert world.bill().current_charges == Decimal("3.00") + Decimal("1.00") + Decimal("3.20")


def test_a_corrected_tandem_is_named_with_its_old_and_new_place(world, transport):
    both_halves(world, route="tandem")
    world.bill()
    revise(world.office.tandem, v=8436, h=4088)
    assert causes(world.bill(JULY)) == [
        "End office ALFATXXADS0: location of tandem HUBBTXXA01T was V 8432 H 4033, and is now V 8436 H 4088"
    ]


@pytest.mark.parametrize("cic", ["", "0000", "12X"])
def test_calls_with_no_cic_go_to_the_tandems_operator_of_the_day(world, buyer, cic):
    revise(world.office.tandem, operator=world.account.acna)
    change_from(world.office.tandem, MID_JUNE, {"operator": buyer.acna}, None)
    both_halves(world, cic=cic, direction="T", route="tandem")
    world.run()
    assert (charges(JUNE), held()) == ({"B-AAA": "1.00", "B-BBB": "2.00"}, [])


def test_an_office_sold_in_mid_month_is_billed_by_each_company_in_turn(world):
    both_halves(world)
    world.bill()
    sister = make_company("tcg-2012", "0888")
    make_account(sister, ban="S-AAA", start=MID_JUNE)
    change_from(world.office, MID_JUNE, {"company": sister}, None)
    seller = world.bill(JULY)
    assert "End office ALFATXXADS0: company was Sample Telephone (0999), and is" in " ".join(causes(seller))
    world.company = sister
    world.run(JULY)
    assert (charges(JULY), where_calls_are()) == ({"B-AAA": "-2.00", "S-AAA": "2.00"}, (2, 0, 0))


def test_an_office_sold_to_a_stranger_is_credited_and_held(world):
    both_halves(world)
    world.bill()
    change_from(world.office, MID_JUNE, {"company": None}, None)
    assert (world.bill(JULY).current_charges, where_calls_are()) == (Decimal("-2.00"), (1, 0, 1))


def test_a_tariff_adopted_in_mid_month_brings_its_rates_and_terms_and_ends_the_old_contract(world):
    world.rate("intrastate", "0.005", account=world.account)
    world.file("PVU", 50, date(2026, 5, 1), code=CarrierCode.objects.get())
    both_halves(world)
    # Half at the contract's rate, and half VoIP.
    assert world.bill().current_charges == Decimal("0.75") + Decimal("0.30")
    change_from(world.company, MID_JUNE, {"tariff": tariff_with("no-voip", intrastate="0.03")}, None)
    invoice = world.bill(JULY)
    assert invoice.current_charges == Decimal("0.25") + Decimal("0.10") + Decimal("6.00") - Decimal("1.05")
    assert causes(invoice) == ["The company: tariff was tcg-2012, and is no-voip from 2026-06-15"]
    assert not list(verify.faults())


def test_a_federal_tariff_serves_its_company_for_interstate_mirrored_and_voip_minutes(world):
    mirror = {"jurisdiction": "intrastate", "element": "local_switching", "unit": "minute", "direction": "terminating"}
    Rate(tariff=world.company.tariff, effective=LONG_AGO, mirrors_interstate=True, **mirror).store(None)
    world.file("PVU", 100, date(2026, 5, 1), code=CarrierCode.objects.get(), direction="originating")
    change_from(world.company, MID_JUNE, {"federal_tariff": tariff_with("fcc-1", interstate="0.004")}, None)
    for fields in ({"called": NEW_YORK}, {"direction": "T"}, {}):
        both_halves(world, **fields)
    found = sorted((jurisdiction, amount) for _, jurisdiction, _, amount in lines(world.bill()))
    assert found == [(name, amount) for name in ("interstate", "intrastate", "voip") for amount in ("0.20", "0.80")]


@pytest.mark.parametrize(
    ("whose", "values", "later"),
    [
        ("company", {"piu_only": True}, "0.40"),
        ("account", {"service": "local"}, "1.00"),
        ("account", {"service": "local", "bill_and_keep": True}, "0.00"),
        ("account", {"voip_rating": False}, "2.00"),
        ("office", {"affiliated": True}, "4.20"),
        ("office", {"area": "other"}, "6.20"),
    ],
    ids=str,
)
def test_an_option_applies_from_its_day(world, whose, values, later):
    world.rate("local", "0.005")
    world.rate("intrastate", "0.04", affiliated=True)
    world.rate("intrastate", "0.06", area="other")
    world.file("PIU", 100, date(2026, 5, 1))
    world.file("PVU", 50, date(2026, 5, 1), code=CarrierCode.objects.get())
    change_from(getattr(world, whose), MID_JUNE, values, None)
    both_halves(world, direction="T")
    # The first 100 minutes are half intrastate and half VoIP.
    assert world.bill().current_charges == Decimal("0.60") + Decimal(later)


def test_a_tax_exemption_starts_in_mid_month(world):
    LocalTax(company=world.company, name="City fee", percent=Decimal(10), first_period=JUNE).store(None)
    change_from(world.account, MID_JUNE, {"tax_exempt": True}, None)
    both_halves(world)
    assert world.bill().current_charges == Decimal("3.10")


def test_an_account_ends_with_its_circuits_and_is_billed_until_settled(world):
    world.rate("intrastate", "30", "ds1", "month")
    Facility(account=world.account, circuit="C-1", element="ds1", start=date(2026, 1, 1)).store(None)
    both_halves(world)
    assert world.bill().current_charges == Decimal("63.00")
    revise(world.account, end=date(2026, 6, 14))
    last = world.bill(JULY)
    # 200 minutes, 16 days of June and all of July come back.
    assert (last.current_charges, last.total_due) == (Decimal("-48.00"), Decimal("15.00"))
    assert "The account: last day was none, and is now 2026-06-14" in causes(last)
    assert (held(), where_calls_are()) == ([("after_account_end", 1)], (1, 0, 1))
    assert (lines(reminder := world.bill(AUGUST)), reminder.total_due) == ([], Decimal("15.00"))
    write_off_held(Held.objects.get(), None, "Sent after the disconnect")
    assert where_calls_are() == (1, 0, 0)


def test_a_circuit_moves_to_another_account_from_a_date(world, buyer):
    world.rate("intrastate", "30", "ds1", "month")
    circuit = Facility(account=world.account, circuit="C-1", element="ds1", start=date(2026, 1, 1)).store(None)
    change_from(circuit, MID_JUNE, {"account": buyer}, None)
    world.run()
    assert charges(JUNE) == {"B-AAA": "14.00", "B-BBB": "46.00"}


@pytest.mark.parametrize(("ahead", "june"), [(False, 30 + 10), (True, 10)])
def test_a_month_that_the_old_system_billed_in_advance_is_not_billed_again(world, ahead, june):
    world.rate("intrastate", "30", "ds1", "month")
    revise(world.account, billed_through=date(2026, 5, 1), circuits_billed_ahead=ahead)
    for name, start in (("OLD", date(2025, 1, 1)), ("NEW", date(2026, 6, 21))):
        Facility(account=world.account, circuit=name, element="ds1", start=start).store(None)
    assert world.bill().current_charges == june + 60


def test_late_calls_are_no_edit_to_the_set_up_and_a_rate_is(world):
    both_halves(world)
    world.bill()
    world.calls(call(), name="late.csv")
    revise(world.intrastate, rate=Decimal("0.02"))
    late, rate = world.bill(JULY).ratings.get(period=JUNE).causes
    assert (late.setup, "late.csv" in late.text, "late.csv" in late.public) == (False, True, False)
    assert (rate.setup, rate.ref, rate.field, rate.old, rate.new) == (
        True,
        world.intrastate.ref,
        "rate",
        "0.01",
        "0.02",
    )


def test_a_cause_names_a_field_that_the_records_description_leaves_out(world):
    row = world.rate("intrastate", "0.001", "transport", route="tandem")
    revise(world.office, billing_percentage=Decimal(50))
    both_halves(world, route="tandem")
    world.bill()
    revise(row, meet_point=True)
    assert causes(world.bill(JULY))[0].endswith("its meet point was no, and is now yes")
