import pytest

from tests.factories import make_company, make_office


@pytest.fixture
def company(db):
    company = make_company()
    make_office(company)
    return company
