from decimal import Decimal

import pytest
from django.db.models import Sum

from factors.carriers.models import Customer, Office


def names(customer):
    return list(Customer.history.filter(id=customer.pk).order_by("history_id").values_list("history_type", "name"))


def test_history_is_kept_whichever_way_a_record_changes(db):
    (customer,) = Customer.objects.bulk_create([Customer(name="One")])
    Customer.objects.filter(name="One").update(name="Two")
    customer.name = "Three"
    Customer.objects.bulk_update([customer], ["name"])
    Customer.objects.all().delete()
    assert names(customer) == [("+", "One"), ("~", "Two"), ("~", "Three"), ("-", "Three")]


def test_exact_fields_add_up_exactly_and_refuse_floats(db):
    for number in range(10):
        Office.objects.create(clli=f"A{number}", billing_percentage=Decimal("0.1"))
    assert Office.objects.aggregate(total=Sum("billing_percentage"))["total"] == 1
    assert Office.objects.filter(billing_percentage__lt=Decimal("0.1001")).count() == 10
    with pytest.raises(TypeError):
        Office.objects.create(clli="B", billing_percentage=0.1)


@pytest.fixture
def edit(admin_client):
    customer = Customer(name="One").store(None)
    url = f"/admin/carriers/customer/{customer.pk}/change/"
    seen = admin_client.get(url).context["adminform"].form["seen_revision"].value()
    return customer, lambda **fields: admin_client.post(url, {"seen_revision": seen, **fields})


def test_an_edit_records_who_and_why(edit, admin_user):
    customer, post = edit
    post(name="Two", change_reason="They merged")
    latest = customer.history.first()
    assert (latest.name, latest.history_user, latest.history_change_reason) == ("Two", admin_user, "They merged")


def test_an_edit_from_a_stale_page_is_refused(edit):
    customer, post = edit
    post(name="Two")
    assert "changed this record while you were editing it" in post(name="Three").text
    assert Customer.objects.get().name == "Two"
