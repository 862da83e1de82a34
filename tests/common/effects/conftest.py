import pytest

from tests.rating.bills.helpers import JULY, World, call


@pytest.fixture
def billed(db, tmp_path):
    """June stands billed at 1,000 intrastate minutes, $10.00, and July at 2,000, $20.00."""
    world = World(tmp_path)
    world.calls(call(1000), call(2000, "2026-07-10 12:00:00"))
    world.bill()
    world.bill(JULY)
    return world
