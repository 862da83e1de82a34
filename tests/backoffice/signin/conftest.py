import time

import pytest
from django.contrib.auth.models import Group, User

from backoffice.roles import CLERK

PASSWORD = "a long enough password"


@pytest.fixture
def pat(db):
    user = User.objects.create_user("pat", "pat@example.com", PASSWORD, is_staff=True)
    user.groups.set(Group.objects.filter(name=CLERK))
    return user


@pytest.fixture
def log_in():
    return lambda client, password=PASSWORD, **options: client.post(
        "/admin/login/", {"username": "pat", "password": password, "next": "/admin/jobs/job/"}, follow=True, **options
    )


@pytest.fixture
def wait(monkeypatch):
    """Moves the clock that codes and idle time are read from."""
    clock = [time.time()]
    monkeypatch.setattr(time, "time", lambda: clock[0])

    def wait(seconds):
        clock[0] += seconds

    return wait
