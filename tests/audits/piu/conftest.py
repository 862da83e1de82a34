import pytest

from tests.rating.bills.helpers import World, call
from tests.rating.receivables.books import day, set_term


@pytest.fixture
def world(db, tmp_path):
    """A PIU of 70 is on file. Each of May, June and July has 10,000 minutes to split, which cost $44.00."""
    world = World(tmp_path, start=day("05-01"))
    set_term(world.account, "audit_cost_points", "10")
    world.filing = world.file("PIU", 70, day("04-01"))
    world.calls(*(call(1000, f"2026-0{month}-10 12:00:00", called="") for month in (5, 6, 7) for _ in range(10)))
    return world
