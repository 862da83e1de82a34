from django.urls import reverse

from rating.charges.models import OneTimeCharge
from tests.factories import make_account, make_company


def test_a_one_time_charge_is_chosen_from_the_price_list_and_listed_by_name(admin_client):
    account, add = make_account(make_company()), reverse("admin:charges_onetimecharge_add")
    offered = dict(admin_client.get(add).context["adminform"].form.fields["element"].choices)
    assert offered["local_channel_ds1_installation"] == "Local channel DS1 installation"
    assert "local_switching" not in offered

    order = {"reference": "ASR-1", "date": "6/9/2026", "element": "local_channel_ds1_installation", "quantity": 2}
    listed = admin_client.post(add, order | {"account": account.pk}, follow=True)
    assert OneTimeCharge.objects.get().element == "local_channel_ds1_installation"
    assert '">Local channel DS1 installation</td>' in listed.text
