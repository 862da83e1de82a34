import pytest

from tests.factories import make_account, make_company


@pytest.fixture
def account(db):
    return make_account(make_company())


@pytest.fixture
def maryland(db):
    return make_account(make_company("cbeyond-md", "0998", state="MD"), "BBB", "0200")
