from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from factors.carriers.models import Account, Acna, CarrierCode, ClosedPeriod, Company, Customer, Office
from factors.filings.models import Filing
from factors.tariffs.models import Tariff
from factors.tariffs.queries import terms_on
from rating.charges.models import Discount, Facility
from rating.rates.models import Rate

RATES = "tariff,jurisdiction,element,unit,effective,rate"
FILINGS = "ocn,factor,acna,cic,percent,received\n"


def revisions():
    return sum(model.history.count() for model in (Company, Customer, Acna, CarrierCode, Office, Account))


def test_loading_again_changes_nothing_and_writes_no_history(load, set_up_files):
    assert "accounts: 2 added, 0 revised, 0 unchanged" in load(**set_up_files)
    assert revisions() == 11
    assert "accounts: 0 added, 0 revised, 2 unchanged" in load(**set_up_files)
    assert revisions() == 11


def test_a_changed_row_revises_its_record_and_names_the_row(load, set_up):
    out = load(accounts="ban,acna,ocn,start\n\nB-AAA,AAA,0999,2026-05-01\n")
    new, old = Account.objects.get(ban="B-AAA").history.all()
    assert (old.start, new.start) == (date(2026, 6, 1), date(2026, 5, 1))
    assert new.history_change_reason.endswith("accounts.csv, row 3")
    assert "start: 2026-06-01 → 2026-05-01" in out


def test_an_absent_column_is_left_alone_and_a_blank_one_takes_its_default(load, set_up):
    load(offices="clli,billing_percentage\nALFATXXADS0,37.5%\n")
    office = Office.objects.get(clli="ALFATXXADS0")
    assert (office.billing_percentage, office.v, office.company.ocn) == (Decimal("37.5"), 8406, "0999")
    load(offices="clli,billing_percentage,tandem\nALFATXXADS0,,\n")
    office.refresh_from_db()
    assert (office.billing_percentage, office.tandem) == (100, None)


def test_every_fault_is_listed_and_nothing_is_kept(load, set_up_files):
    faults = load.faults(
        **set_up_files
        | {
            "accounts": "ban,acna,ocn,start,contact_email\nB-1,ZZZ,0999,13/1/2026,\nB-2,AAA,0998,2026-06-01,nobody\n",
            "filings": FILINGS + "0999,PIU,AAA,,40.5,2026-05-01\n0999,PUI,AAA,,101,\n",
        }
    )
    assert sorted(fault.split(":")[0] for fault in faults) == [
        "accounts.csv, row 2, column acna",
        "accounts.csv, row 2, column start",
        "accounts.csv, row 3, column contact_email",
        "accounts.csv, row 3, column ocn",
        "filings.csv, row 2, column percent",
        "filings.csv, row 3, column factor",
        "filings.csv, row 3, column percent",
        "filings.csv, row 3, column received",
    ]
    assert revisions() == 0


def test_a_faulty_row_is_not_blamed_again_on_the_rows_that_name_it(load, set_up_files):
    set_up_files["companies"] = set_up_files["companies"].replace("America/Chicago", "Texas")
    set_up_files["filings"] = FILINGS + "0999,PIU,AAA,0288,40,2026-05-01\n"
    set_up_files["facilities"] = "ban,circuit,element,quantity,start\nB-AAA,C-1,local_channel_ds1,1,2026-06-01\n"
    [fault] = load.faults(**set_up_files)
    assert fault.startswith("companies.csv, row 2, column time_zone: 'Texas' is not a time zone")


def test_rows_with_one_key_must_agree(load, set_up):
    row = "deltacom-tx,interstate,{},minute,2026-06-01,{},{}\n"
    same = row.format("Local Switching", "0.0020", "access") + row.format("local_switching", "0.002", "")
    assert "rates: 1 added, 0 revised, 1 unchanged" in load(rates=f"{RATES},service\n{same}")
    assert load.faults(rates=f"{RATES},service\n{same}{row.format('local_switching', '0.003', '')}") == [
        "rates.csv, row 4, column rate: This is '0.003', but row 2 has '0.002' for the same record."
    ]


def test_rows_in_two_files_must_agree(load, set_up):
    folders = [load.folder(offices=f"clli,area\nALFATXXADS0,{area}\n") for area in ("att", "other")]
    with pytest.raises(CommandError, match=r"This is 'other', but .*offices.csv, row 2 has 'att'"):
        load.run(*folders)


@pytest.mark.parametrize("rows", ["A,B\nB,C\nC,\n", "C,\nB,C\nA,B\n", "A,B\nB,A\n", "A,T\nT,T\n"])
def test_a_tandem_may_be_named_before_its_row(load, rows):
    wanted = dict(line.split(",") for line in rows.split())
    assert f"{len(wanted)} added, 0 revised" in load(offices=f"clli,tandem\n{rows}")
    assert {office.clli: str(office.tandem or "") for office in Office.objects.all()} == wanted


def test_a_row_may_depend_on_a_later_one(load, set_up):
    header = "ban,name,percent,first_period,last_period\n"
    load(discounts=header + "B-AAA,Volume,5,2026-06,\n")
    load(discounts=header + "B-AAA,Volume,7,2026-09,\nB-AAA,Volume,5,2026-06,2026-08\n")
    assert [d.percent for d in Discount.objects.order_by("first_period")] == [5, 7]


def test_a_dry_run_keeps_nothing(load, set_up_files):
    assert "added Sample Telephone (0999)" in load.run(load.folder(**set_up_files), "--dry-run")
    assert revisions() == 0


def test_other_files_in_a_folder_are_named(load, set_up_files):
    load(**set_up_files, **{"notes.csv": "to do\nlunch\n", "tariff.pdf": b"%PDF"})
    assert "notes.csv: No table has this name" in load.warnings
    assert "tariff.pdf: This is not a CSV file" in load.warnings


@pytest.mark.parametrize("name, content", [("acounts", "ban\nB-1\n"), ("new", "ban,acna,ocn,start\n")])
def test_a_misnamed_table_is_a_fault(load, set_up_files, name, content):
    [fault] = load.faults(**set_up_files, **{name: content})
    assert fault == f"{name}.csv: No table has this name. If it is the accounts table, name it accounts."


def test_a_file_may_be_given_its_table(load):
    load.run(load.folder(new="clli\nHUBBTXXA01T\n") / "new.csv", "--table", "offices")
    assert Office.objects.get().clli == "HUBBTXXA01T"


def test_a_missing_file_or_empty_folder_is_refused(load, tmp_path):
    with pytest.raises(CommandError, match="rates.csv: This cannot be read"):
        load.run(tmp_path / "rates.csv")
    with pytest.raises(CommandError, match="No table was found"):
        load()


def test_a_misspelled_optional_column_is_pointed_out(load):
    load(offices="clli,billing_percent\nHUBBTXXA01T,40\n")
    assert "'billing_percent' is not used by offices. Did you mean billing_percentage?" in load.warnings


def test_a_customer_is_renamed_and_a_code_moves(load, set_up):
    before = Acna.objects.get(code="AAA").customer_id
    load(carriers="customer,acna,cic\nAlpha,AAA,0100\nBravo Wireless,BBB,0288\n")
    assert Customer.objects.get(pk=before).name == "Alpha"
    assert CarrierCode.objects.get(code="0288").acna.code == "BBB"


def test_an_acna_that_leaves_its_customer_does_not_rename_it(load):
    load(carriers="customer,acna,cic\nAlpha,AAA,0100\nAlpha,AAB,0101\n")
    load(carriers="customer,acna,cic\nBravo,AAB,0101\n")
    assert {a.code: a.customer.name for a in Acna.objects.all()} == {"AAA": "Alpha", "AAB": "Bravo"}


def test_carriers_need_one_owner_and_a_code(load):
    faults = load.faults(carriers="customer,acna,cic\nA,AAA,0100\nB,AAA,0101\nC,CCC,0100\nD,DDD,\nE,EEE,12345\n")
    assert [fault.split(":")[0].removeprefix("carriers.csv, ") for fault in faults] == [
        "row 3, column customer",
        "row 4, column acna",
        "row 5, column cic",
        "row 6, column cic",
    ]


def test_a_rate_may_mirror_and_its_meet_point_follows_its_unit(load):
    load(rates=f"{RATES}\nny-2013,intrastate,transport,minute,2026-06-01,Interstate\n")
    rate = Rate.objects.get(tariff__code="ny-2013", element="transport")
    assert (rate.rate, rate.mirrors_interstate, rate.meet_point) == (None, True, False)
    load(rates=f"{RATES}\nny-2013,intrastate,transport,minute_mile,2026-06-01,0\n")
    rate.refresh_from_db()
    assert (rate.rate, rate.mirrors_interstate, rate.meet_point) == (0, False, True)


def test_a_blank_rate_is_not_zero(load):
    assert load.faults(rates=f"{RATES}\nny-2013,voip,transport,minute,2026-06-01,\n") == [
        "rates.csv, row 2, column rate: This cannot be blank."
    ]


def test_a_filing_is_the_same_with_or_without_the_acna_of_its_cic(load, set_up):
    load(filings=FILINGS + "0999,piu,,288,40%,2026-05-01\n")
    assert "0 added, 1 revised" in load(filings=FILINGS + "0999,PIU,AAA,0288,45,2026-05-01\n")
    assert Filing.objects.get().percent == 45


def test_a_filing_for_a_billed_period_says_that_it_starts_late(load, set_up):
    ClosedPeriod.objects.create(
        account=Account.objects.get(ban="B-AAA"), period=date(2026, 6, 1), bill_date=date(2026, 7, 5)
    )
    load(filings=FILINGS + "0999,PIU,AAA,,40,2026-05-01\n0999,PIU,BBB,,40,2026-05-01\n")
    [warning] = load.warnings.splitlines()
    assert "filings.csv, row 2" in warning
    assert "from 2026-07-01" in warning


def test_a_facility_keeps_its_ocn_when_a_file_has_only_a_blank_cic(load, set_up):
    columns, row = "ban,circuit,element,quantity,start", "B-BBB,C-1,local_channel_ds1,2,2026-06-01"
    load(facilities=f"{columns},carrier_ocn\n{row},123\n")
    assert "1 unchanged" in load(facilities=f"{columns},cic\n{row},\n")
    load(facilities=f"{columns},carrier_ocn\n{row},\n")
    assert Facility.objects.get().code is None


def test_a_sixth_tariff_loads_with_terms_as_a_spreadsheet_writes_them(load):
    load(
        tariffs="tariff,name,effective\nsixth,Sixth,2020-01-01\n",
        terms="tariff,term,value\nsixth,voip_start,7/1/2021\nsixth,late_charge_percent,1.5%\nsixth,piu_lapses,TRUE\n",
    )
    terms = terms_on(Tariff.objects.get(code="sixth"), date(2026, 1, 1))
    assert (terms.voip_start, terms.late_charge_percent, terms.piu_lapses) == (date(2021, 7, 1), Decimal("1.5"), True)
