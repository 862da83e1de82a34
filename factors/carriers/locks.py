"""Row locks that last until the transaction ends. Take them in this order: customer, account, company."""

from typing import Any

from django.db import connection
from django.db.models import Manager

from factors.carriers.models import Account, Acna, Company, Customer


def _take(rows: Manager[Any], no_key: bool, **which: Any) -> None:
    # SQLite has no row locks. Its writers take turns for whole transactions.
    if connection.features.has_select_for_update:
        list(rows.select_for_update(no_key=no_key).filter(**which).order_by("pk").values_list("pk"))


def lock_customer(acna: Acna) -> None:
    _take(Customer.objects, no_key=True, pk=acna.customer_id)


def lock_account(account: Account) -> None:
    lock_accounts(pk=account.pk)


def lock_accounts(**which: Any) -> None:
    _take(Account.objects, no_key=False, **which)


def lock_companies(**which: Any) -> None:
    _take(Company.objects, no_key=True, **which)
