"""Filters that many reports share. Each gives a record, or None where it was left out."""

from common.refusals import Refusal
from common.reports.registry import Filter
from common.tables import cells
from factors.carriers.models import Account, Company


def _company(text: str) -> Company:
    if company := Company.objects.filter(ocn=cells.code(text)).first():
        return company
    raise Refusal(f"No company has the OCN {cells.quoted(text)}.")


def _account(text: str) -> Account:
    if account := Account.objects.filter(ban=text).first():
        return account
    raise Refusal(f"No account has the BAN {cells.quoted(text)}.")


COMPANY = Filter(
    "company", "Company", _company, choices=lambda: [(c.ocn, str(c)) for c in Company.objects.all()], hint="OCN"
)
BAN = Filter("ban", "Account", _account, hint="BAN")
