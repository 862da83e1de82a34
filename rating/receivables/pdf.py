"""Statements and notices, as the customer gets them."""

from collections.abc import Sequence

from common.money import ZERO, dollars
from common.pdf import Document
from factors.carriers.models import Account
from factors.tariffs.queries import cite, printed_citation, terms_on
from rating.receivables.aging import BUCKETS
from rating.receivables.allocation import Item
from rating.receivables.faces import printed_with
from rating.receivables.models import Notice, Reminder
from rating.receivables.queries import in_dispute
from rating.receivables.statements import Statement
from rating.receivables.terms import tariff_on

_REMINDERS = {
    Reminder.Stage.FIRST: "Our records show that {amount} is past due on this account. Please pay it now.",
    Reminder.Stage.SECOND: "{amount} is still past due on this account. Please pay it at once.",
    Reminder.Stage.FINAL: "This is our final reminder that {amount} is past due. Please pay it at once.",
}


def letterhead(title: str, account: Account) -> Document:
    company, customer = account.company, account.acna.customer
    document = Document(title, f"{title}, BAN {account.ban}")
    document.text(title, "title")
    document.columns(
        f"From\n{company.name}\nOCN {company.ocn}\n{company.address}",
        f"To\n{customer.name}\nBAN {account.ban}, ACNA {account.acna.code}\n{account.bill_to or customer.address}",
    )
    return document


def write_contact(document: Document, account: Account, asks_payment: bool = True) -> None:
    company = account.company
    if asks_payment and (remit_to := company.remit_to or company.address):
        document.text("Where to pay", "heading")
        document.text(f"{remit_to}\nPlease give BAN {account.ban} and the invoice numbers with your payment.")
    if contacts := " or ".join(filter(None, (company.phone, company.email))):
        document.text("Questions", "heading")
        document.text(f"Contact our billing office at {contacts}.")


def reminder_pdf(reminder: Reminder, items: Sequence[Item], last: Reminder | None) -> bytes:
    account, day, amount = reminder.account, reminder.date, dollars(reminder.amount)
    document = letterhead(reminder.get_stage_display(), account)
    document.text(str(day), "heading")
    before = f"We wrote to you on {last.date}. " if last else ""
    document.text(before + _REMINDERS[Reminder.Stage(reminder.stage)].format(amount=amount))
    rows = [(item.entry.printed, str(item.due), str((day - item.due).days), dollars(item.unpaid)) for item in items]
    document.table(("Charge", "Due", "Days past due", "Unpaid"), rows, (9, 3, 3, 3), (2, 3), ("Total", "", "", amount))
    if withheld := sum((claim.amount for claim in in_dispute(account) if claim.withheld), ZERO):
        document.text(f"This leaves out {dollars(withheld)} that you have withheld under claims which are still open.")
    tariff = tariff_on(account, day)
    terms = terms_on(tariff, day)
    if reminder.stage == Reminder.Stage.FINAL and terms.discontinuance_past_due_days is not None:
        source = printed_citation(cite(tariff, "discontinuance_past_due_days", day))
        document.text(
            f"Once a sum is {terms.discontinuance_past_due_days} days past due, we may give written notice and then "
            f"discontinue service{source}. This letter is not that notice."
        )
    document.text("If you have paid, please send us the date and reference of your payment.")
    write_contact(document, account)
    return document.render()


def statement_pdf(statement: Statement) -> bytes:
    document = letterhead("Statement of account", statement.account)
    aging = statement.aging
    document.text(f"{statement.first} through {statement.last}", "heading")
    rows = [(str(statement.first), "Balance brought forward", "", "", dollars(statement.brought_forward))]
    rows += [
        (
            str(entry.booked),
            printed_with(entry, item),
            dollars(entry.deposit) if entry.deposit else "",
            "" if entry.deposit and not entry.amount else dollars(entry.amount),
            dollars(balance),
        )
        for entry, item, balance in statement.itemized
    ]
    closing = (str(statement.last), "Balance", "", "", dollars(aging.balance))
    if any(row[2] for row in rows):
        document.table(
            ("Date", "Entry", "Deposit", "Amount", "Balance"), rows, (11, 48, 13, 14, 14), (2, 3, 4), closing
        )
    else:
        *shown, total = ((*row[:2], *row[3:]) for row in (*rows, closing))
        document.table(("Date", "Entry", "Amount", "Balance"), shown, (11, 61, 14, 14), (2, 3), total)
    document.text("By days past due", "heading")
    figures = [dollars(amount) for amount in (*aging.buckets, aging.unapplied, aging.balance)]
    document.table((*BUCKETS, "In credit", "Balance"), [figures], [1] * len(figures), range(len(figures)))
    if aging.deposit:
        document.text(f"We hold a deposit of {dollars(aging.deposit)}, which is no part of this balance.")
    write_contact(document, statement.account, asks_payment=aging.balance > 0)
    return document.render()


def notice_pdf(notice: Notice) -> bytes:
    document = letterhead("Notice of discontinuance", notice.account)
    document.text(f"Given on {notice.date}", "heading")
    document.text(f"The sums below, {dollars(notice.amount)} in all, are unpaid on account {notice.account.ban}.")
    document.table(("Charge", "Due", "Unpaid"), notice.rows, (4, 1, 1), (2,), ("Total", "", dollars(notice.amount)))
    document.text(
        f"Unless they are paid in available funds, we may discontinue service on or after {notice.earliest}"
        f"{printed_citation(notice.citation)}. If you have paid, please send us the date and reference of your payment."
    )
    write_contact(document, notice.account)
    return document.render()
