"""Row locks that last until the transaction ends. Take them in this order: customer, account, company."""

from typing import Any

from django.db.models import QuerySet

from factors.carriers.models import Account, Acna, Company, Customer


def _take(rows: QuerySet) -> None:
    list(rows.order_by("pk").values_list("pk"))


def lock_customer(acna: Acna) -> None:
    _take(Customer.objects.select_for_update(no_key=True).filter(pk=acna.customer_id))


def lock_account(account: Account) -> None:
    lock_accounts(pk=account.pk)


def lock_accounts(**which: Any) -> None:
    _take(Account.objects.select_for_update().filter(**which))


def lock_companies(**which: Any) -> None:
    _take(Company.objects.select_for_update(no_key=True).filter(**which))
