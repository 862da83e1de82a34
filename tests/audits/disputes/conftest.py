import pytest

from tests.rating.bills.helpers import World, call
from tests.rating.receivables.books import set_term


@pytest.fixture
def world(db, tmp_path):
    """With deltacom-tx's payment terms, and a June bill of $1,000.00, dated July 5 and due on August 5."""
    world = World(tmp_path)
    for name, value in {"late_charge_percent": "1.5", "dispute_interest": "yes", "claim_days": "120"}.items():
        set_term(world.account, name, value)
    world.calls(*(call(1000) for _ in range(100)))
    world.invoice = world.bill()
    assert world.invoice.total_due == 1000
    return world
