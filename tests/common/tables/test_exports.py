import io

import pytest
from django.core.management import CommandError, call_command

from common.tables.table import tables
from factors.carriers.models import Acna, Company, Customer

MORE = {
    "voip_statistics": "state,effective,voip_subscriptions,switched_lines\nTX,2026-01-01,35,65\n",
    "rates": "tariff,jurisdiction,element,unit,effective,rate,ban\ndeltacom-tx,voip,x,minute,2026-06-01,2E-7,B-AAA\n",
    "filings": "ocn,factor,carrier_ocn,percent,received\n0999,PVU,0123,33.125,2026-05-01\n",
    "facilities": "ban,circuit,element,quantity,start,cic\nB-AAA,007,local_channel_ds1,1.5,2026-06-01,288\n",
    "one_time_charges": "ban,reference,element,date\nB-AAA,-1,returned_check,2026-06-02\n",
    "other_charges": 'ban,reference,date,amount,reason\nB-AAA,@1,2026-06-02,-12.50,"<r>""A""\nB</r>"\n',
    "discounts": "ban,name,percent,first_period\nB-AAA,Volume,5,2026-06\n",
    "local_taxes": "ocn,name,percent,first_period\n0999,City,1.125,2026-06\n",
}


def export(*arguments):
    out = io.StringIO()
    call_command("export", *map(str, arguments), stdout=out)
    return out.getvalue()


@pytest.mark.parametrize("name", ["folder", "all.xlsx"])
def test_an_export_loads_back_unchanged(load, set_up, tmp_path, name):
    load(**MORE)
    Customer.objects.filter(name="Bravo Wireless").update(name="=1+1", address="'=2\nLine two")
    Acna(code="CCC", customer=Customer.objects.get(name="=1+1")).store(None)
    export("--output", tmp_path / name)
    lines = load.run(tmp_path / name).splitlines()
    assert [line.split(":")[0] for line in lines] == list(tables())
    assert all(": 0 added, 0 revised" in line for line in lines)
    assert "carriers: 0 added, 0 revised, 3 unchanged" in lines
    assert all(f"{table}: 0 added, 0 revised, 1 unchanged" in lines for table in MORE if table != "rates")
    assert load.warnings == ""


def test_an_export_is_plain_and_never_a_formula(set_up):
    Company.objects.update(name="=1+1")
    assert export("companies").splitlines()[1].startswith("0999,'=1+1,TX,America/Chicago,deltacom-tx,no,")


def test_a_template_is_the_header(db):
    assert export("voip_statistics", "--template") == "state,effective,voip_subscriptions,switched_lines\n"


def test_several_tables_need_a_folder_or_workbook(db):
    with pytest.raises(CommandError, match="holds one table"):
        export("rates", "filings")
