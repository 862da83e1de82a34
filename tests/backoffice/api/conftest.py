import pytest
from django.contrib.auth.models import Group, User
from django.test import Client
from django.utils import timezone

from backoffice.api.operations import create_token
from tests.rating.bills.helpers import World


@pytest.fixture
def world(db, tmp_path):
    return World(tmp_path)


@pytest.fixture
def api(db):
    """A client with the token of a user in that role."""

    def as_role(role):
        user = User.objects.create_user(f"script-{User.objects.count()}")
        user.groups.set(Group.objects.filter(name=role))
        secret = create_token("Test", user, None, None, timezone.now())
        return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"})

    return as_role
