import pytest
from django.contrib.auth.models import Group, User
from django.test import Client

from tests.factories import make_account, make_company
from tests.rating.bills.helpers import World


@pytest.fixture
def account(db):
    return make_account(make_company())


@pytest.fixture
def as_role(db):
    def client_of(role):
        user = User.objects.create(username=role, is_staff=True)
        user.groups.add(Group.objects.get(name=role))
        client = Client()
        client.force_login(user)
        return client

    return client_of


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path, contact_email="access@example.com")
