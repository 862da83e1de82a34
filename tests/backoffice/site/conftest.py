"""The demo's Texas company under awkward names, built once for each module that walks the whole site."""

from datetime import date

import pytest
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.test import Client, override_settings
from django.utils import timezone

from backoffice import roles
from backoffice.demo import setup, story
from backoffice.demo.matters import SHOWCASE
from common.jobs.operations import enqueue
from factors.carriers.models import Account, Company, Customer
from rating.deliveries.operations import send_period
from tests.backoffice.site.walking import NAMES
from tests.common.jobs.helpers import drain


def _awkward(start: date):
    setup.set_up(start)
    for customer, name in zip(Customer.objects.order_by("pk"), NAMES, strict=True):
        customer.name = customer.address = name
        customer.store(None, name)
    Company.objects.update(name=NAMES[0])
    for account, name in zip(Account.objects.order_by("pk"), NAMES, strict=True):
        account.ban = account.contact_name = name
        account.store(None, name)


@pytest.fixture(scope="module")
def site(django_db_setup, django_db_blocker, tmp_path_factory):
    """A signed-in client for each role, and one for a superuser."""
    folder = tmp_path_factory.mktemp("site")
    mail = "django.core.mail.backends.locmem.EmailBackend"
    with django_db_blocker.unblock(), transaction.atomic(), override_settings(MEDIA_ROOT=folder, EMAIL_BACKEND=mail):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(setup, "PLACES", {SHOWCASE: setup.PLACES[SHOWCASE]})
            patch.setattr(story, "CALLS", 200)
            patch.setattr(story, "set_up", _awkward)
            story.play(timezone.localdate(), lambda text: None)
        send_period(Account.objects.first().start, None)
        enqueue("check_held", {}, None)
        drain()
        clients = {}
        for role in (*roles.ROLES, "superuser"):
            user = User.objects.create_user(role, is_staff=True, is_superuser=role == "superuser")
            user.groups.set(Group.objects.filter(name=role))
            clients[role] = Client()
            clients[role].force_login(user)
        yield clients, folder
        transaction.set_rollback(True)


@pytest.fixture
def clients(site, db, settings):
    settings.MEDIA_ROOT = site[1]
    return site[0]
