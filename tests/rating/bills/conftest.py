import pytest

from tests.rating.bills.helpers import World


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path)
