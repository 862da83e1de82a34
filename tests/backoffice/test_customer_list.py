from datetime import date

from django.urls import reverse

from common.changes.operations import change_from
from factors.carriers.models import CarrierCode
from tests.factories import make_account, make_company


def test_a_sold_cic_finds_both_owners_and_is_listed_under_its_buyer(admin_client):
    company = make_company()
    make_account(company), make_account(company, "CCC", "0300")
    buyer = make_account(company, "BBB", "0200")
    change_from(CarrierCode.objects.get(code="0100"), date(2020, 1, 1), {"acna": buyer.acna}, None, "Sold")
    listed = admin_client.get(reverse("admin:carriers_customer_changelist"), {"q": "0100"}).context["cl"].result_list
    assert {each.name: each.codes_today for each in listed} == {
        "Carrier AAA": [],
        "Carrier BBB": ["CIC 0100", "CIC 0200"],
    }
