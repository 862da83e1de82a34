import pytest

from backoffice.roles import CLERK, READ_ONLY
from tests.factories import make_account
from tests.rating.receivables.books import balance, bill

CHECK = {
    "reference": "77",
    "received": "2025-08-01",
    "amount": "1200.00",
    "parts": [{"ban": "B-AAA", "amount": "900", "invoice": "I-1"}, {"ban": "B-AAB", "amount": 300}],
}


@pytest.fixture
def post(world, api):
    bill(world.account, "2025-07-07", "1000", "I-1")
    make_account(world.company, "AAB", None)
    client = api(CLERK)
    return lambda **changes: client.post("/api/remittances", CHECK | changes, content_type="application/json")


def test_a_remittance_is_taken_once_and_listed(world, api, post):
    first, repeat = post(), post()
    assert (first.status_code, repeat.status_code, balance(world.account)) == (201, 200, 100)
    assert post(amount="5", parts=[{"ban": "B-AAA", "amount": "5"}]).status_code == 409
    assert "may repeat 77 of 2025-08-01" in post(received="2025-08-04").json()["warnings"][-1]
    reader = api(READ_ONLY)
    (listed,) = reader.get("/api/remittances", {"ban": "B-AAB", "through": "2025-08-03"}).json()["items"]
    assert listed == reader.get(f"/api/remittances/{first.json()['id']}").json()
    assert (listed["amount"], listed["status"]) == ("1200.00", "received")
    assert [(part["amount"], part["invoice"]) for part in listed["parts"]] == [("900.00", "I-1"), ("300.00", None)]
    assert reader.post("/api/remittances", CHECK, content_type="application/json").status_code == 403


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"amount": "1201"}, "add up to $1,200.00"),
        ({"received": "2162-08-01"}, "Check the year"),
        ({"parts": [{"ban": "B-AAA", "amount": "1200", "invoice": "X"}]}, "no invoice X"),
        ({"parts": [{"ban": "B-AAA", "amount": "1200.001"}]}, "decimal places"),
    ],
)
def test_a_bad_one_is_refused_with_its_cause(world, post, changes, message):
    response = post(**changes)
    assert 400 <= response.status_code < 500 and message in response.text
    assert balance(world.account) == 1000
