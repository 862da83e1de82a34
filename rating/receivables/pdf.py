"""Statements and notices, as the customer gets them."""

from common.money import dollars
from common.pdf import Document
from factors.carriers.models import Account
from rating.receivables.aging import BUCKETS
from rating.receivables.models import Notice
from rating.receivables.statements import Statement


def _letterhead(title: str, account: Account) -> Document:
    company, customer = account.company, account.acna.customer
    document = Document(title, f"{title}, BAN {account.ban}")
    document.text(title, "title")
    document.columns(
        f"From\n{company.name}\nOCN {company.ocn}\n{company.address}",
        f"To\n{customer.name}\nBAN {account.ban}, ACNA {account.acna.code}\n{customer.address}",
    )
    return document


def statement_pdf(statement: Statement) -> bytes:
    document = _letterhead("Statement of account", statement.account)
    aging = statement.aging
    document.text(f"{statement.first} through {statement.last}", "heading")
    rows = [(str(statement.first), "Balance brought forward", "", "", dollars(statement.brought_forward))]
    rows += [
        (
            str(entry.booked),
            entry.description,
            dollars(entry.deposit) if entry.deposit else "",
            "" if entry.deposit and not entry.amount else dollars(entry.amount),
            dollars(balance),
        )
        for entry, balance in statement.lines
    ]
    closing = (str(statement.last), "Balance", "", "", dollars(aging.balance))
    document.table(("Date", "Entry", "Deposit", "Amount", "Balance"), rows, (11, 48, 13, 14, 14), (2, 3, 4), closing)
    document.text("By days past due", "heading")
    figures = [dollars(amount) for amount in (*aging.buckets, aging.unapplied, aging.balance)]
    document.table((*BUCKETS, "In credit", "Balance"), [figures], [1] * len(figures), range(len(figures)))
    if aging.deposit:
        document.text(f"We hold a deposit of {dollars(aging.deposit)}, which is no part of this balance.")
    return document.render()


def notice_pdf(notice: Notice) -> bytes:
    document = _letterhead("Notice of discontinuance", notice.account)
    document.text(f"Given on {notice.date}", "heading")
    document.text(f"The sums below, {dollars(notice.amount)} in all, are unpaid on account {notice.account.ban}.")
    document.table(("Charge", "Due", "Unpaid"), notice.rows, (4, 1, 1), (2,), ("Total", "", dollars(notice.amount)))
    document.text(
        f"Unless they are paid in available funds, we may discontinue service on or after {notice.earliest} "
        f"({notice.citation}). If you have paid, please send us the date and reference of your payment."
    )
    return document.render()
