"""A verification's finding, and what it does to bills."""

from audits.matters import stakes
from audits.matters.findings import Dollars, Figure, Finding
from audits.verifications.models import Verification
from audits.verifications.operations import revision_of
from factors.carriers.models import Account
from factors.filings.queries import span_of, spans_of_account
from factors.filings.schedule import Span

# A filing is usually replaced within a year, and each month shown is rated twice.
MOST_MONTHS = 12


def finding_of(matter: Verification) -> Finding | None:
    if matter.found is None or matter.status == Verification.Status.VOID:
        return None
    filing, figures = matter.filing, []
    if matter.percent is not None:
        start = span_of(matter.revision).start if matter.revision else None
        direction, carrier = (filing.direction, str(filing.code or "")) if filing else ("", "")
        filed = filing.percent if filing else None
        figures.append(Figure(direction, carrier, filed, matter.percent, matter.worksheet_id, start))
    return Finding(matter.found, matter.finding, figures, applied=matter.revision is not None)


def dollars_of(matter: Verification) -> list[Dollars]:
    """Before a bill has used the finding, what it would do to the latest month. Afterwards, what it has done."""
    account = matter.find_account()
    if not account or matter.status not in (Verification.Status.FOUND, Verification.Status.REVISED):
        return []
    assert matter.percent is not None and matter.found
    found = span_of(matter.revision or revision_of(matter, matter.percent, matter.found, matter.found))
    everyone = "" if found.scope.acna else " The company's PVU changes other customers' bills too."
    if matter.revision and (billed := _billed_since(matter, account, found)):
        return [Dollars("What it has done to the bills", billed, everyone.strip())]
    inputs = stakes.latest_month(account)
    old = span_of(matter.filing) if matter.filing else None
    change = inputs and stakes.swapped(inputs, stakes.bearing_with(spans_of_account(account), found), old, found)
    if not change:
        why = "A rate that the factor found needs is missing." if inputs else "No month of this account has been rated."
        return [Dollars("What it will do to a month's bill", [], why)]
    note = f"This is the latest month, rated both ways. A new PVU counts only for months not yet billed.{everyone}"
    return [Dollars("What it will do to a month's bill", [change], note)]


def _billed_since(matter: Verification, account: Account, found: Span) -> list[stakes.Change]:
    old = matter.filing.percent if matter.filing else None
    months = stakes.billed_months(account, found.start)[:MOST_MONTHS]
    changes = (stakes.as_billed_without(rating.inputs(), found.ref, old) for rating in months)
    return [change for change in changes if change]
