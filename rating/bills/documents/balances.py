"""What lies behind the balance that an invoice carries forward."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from common.money import ZERO, dollars
from rating.bills.documents.particulars import Disputed
from rating.bills.documents.tables import NONE, Row, Section, Table
from rating.bills.models import Invoice
from rating.receivables.faces import FaceEntry
from rating.receivables.models import Kind
from rating.receivables.queries import OpenItem, OpenItems, face_entries, open_items

ENTRIES = "Payments, adjustments and late charges"


def _entries(entries: Sequence[FaceEntry]) -> list[Table]:
    rows = [Row((str(entry.date), entry.description, dollars(entry.amount))) for entry in entries]
    return [Table(rows, columns=("Date", "Entry", "Amount"), widths=(2, 14, 2), figures=(2,))] if rows else []


def _unpaid_row(items: Sequence[OpenItem], bill_date: date) -> Row:
    """Several items are late charges, whose age is that of the oldest."""
    first, late = items[0], (bill_date - items[0].due).days
    title = first.title if len(items) == 1 else f"{len(items)} late charges (dates of the oldest)"
    ages = str(max((bill_date - first.date).days, 0)), str(late) if late > 0 else NONE
    amounts = sum((item.charged for item in items), ZERO), sum((item.unpaid for item in items), ZERO)
    return Row((title, str(first.date), str(first.due), *ages, *map(dollars, amounts)))


def _unpaid(carried: OpenItems, bill_date: date) -> list[Table]:
    groups = defaultdict(list)
    for position, item in enumerate(carried.items):
        groups[len(carried.items) if item.kind == Kind.LATE_CHARGE else position].append(item)
    rows = [_unpaid_row(groups[position], bill_date) for position in sorted(groups)]
    if not rows:
        return []
    if carried.credit:
        rows.append(Row(("Credit not yet applied", *[""] * 5, dollars(-carried.credit))))
    columns = ("Bill", "Date", "Due", "Age in days", "Days past due", "Charged", "Unpaid")
    total = ("Total unpaid", dollars(sum((item.unpaid for item in carried.items), -carried.credit)))
    return [Table(rows, "", columns, (6, 2, 2, 2, 2, 2, 2), range(3, 7), total)]


def _disputed(disputed: Sequence[Disputed]) -> list[Table]:
    if not disputed:
        return []
    rows = [
        Row((each.bill, "Withheld" if each.withheld else "Paid, and claimed back", dollars(each.amount)))
        for each in disputed
    ]
    total = ("Total in dispute", dollars(sum((each.amount for each in disputed), ZERO)))
    withheld = any(each.withheld for each in disputed)
    note = "A withheld sum stays in the total due until the claim is decided." if withheld else ""
    return [Table(rows, "", ("Bill", "The sum was", "In dispute"), (6, 10, 2), (2,), total, note=note)]


def sections(invoice: Invoice, disputed: Sequence[Disputed]) -> Iterator[Section]:
    from rating.bills.run.corrected import corrections_of_draft

    which = invoice.account, invoice.number if invoice.issued else None, invoice.bill_date
    corrections = corrections_of_draft(invoice)
    yield Section("Unpaid before this bill's charges", _unpaid(open_items(*which, corrections), invoice.bill_date))
    yield Section("Sums in dispute", _disputed(disputed))
    yield Section(ENTRIES, _entries(face_entries(*which, corrections)))
