import pytest

from backoffice.roles import CLERK
from tests.factories import make_account, make_company
from tests.rating.receivables.books import log_in


@pytest.fixture
def account(db):
    return make_account(make_company())


@pytest.fixture
def maryland(db):
    return make_account(make_company("cbeyond-md", "0998", state="MD"), "BBB", "0200")


@pytest.fixture
def clerk(db, client):
    return log_in(client, CLERK)
