"""The letter that tells a customer how its claim was decided."""

from datetime import date

from django.db import transaction

from audits.disputes.models import Dispute
from audits.disputes.queries import line_title
from common.letters.models import Letter
from common.models import Actor
from common.money import ZERO, dollars
from common.refusals import Refusal
from rating.receivables import claims
from rating.receivables.letters import keep_letter
from rating.receivables.models import Kind
from rating.receivables.posting import locked_ledger

# More lines than this are given as a count, as the proof archive lists them all.
MOST_LINES = 25


def _what_follows(dispute: Dispute) -> list[str]:
    entries, allowed = locked_ledger(dispute.account), dispute.allowed or ZERO
    refunds, said = claims.posted_for(entries, dispute.ref, Kind.REFUND), []
    if dispute.corrected:
        said.append(f"Invoice {dispute.corrected_by} has corrected {dollars(dispute.corrected)} of this sum.")
    if (credit := allowed - dispute.corrected) and dispute.remedy != Dispute.Remedy.REFUND:
        said.append(f"We have credited {dollars(credit)} to your account. Your next bill will show it.")
    for refund in refunds:
        said.append(f"We refunded {dollars(refund.amount)} on {refund.date}, by check or wire {refund.reference}.")
    for interest in claims.posted_for(entries, dispute.ref, Kind.INTEREST):
        said.append(f"The interest of {dollars(-interest.amount)} is {interest.memo}.")
    may_be_late = not (dispute.item and dispute.item.kind == Kind.LATE_CHARGE)
    if allowed and may_be_late:
        said.append("The sum allowed incurs no late charge, and any that was billed on it is reversed.")
    if denied := dispute.amount - allowed:
        said.append(
            f"The {dollars(denied)} not allowed stands as billed.{' Please pay it.' if dispute.withheld else ''}"
        )
        if dispute.withheld and may_be_late:
            said.append("It is subject to any late charge in the tariff, from its original due date.")
    return said


def _decision_pdf(dispute: Dispute, day: date, reasons: str) -> bytes:
    from rating.receivables.pdf import letterhead, write_contact

    allowed, lines = dispute.allowed or ZERO, list(dispute.lines.all())
    verdict = (
        "do not allow it" if not allowed else "allow it in full" if allowed == dispute.amount else "allow it in part"
    )
    document = letterhead(f"Decision on claim {dispute.reference}", dispute.account)
    document.text(str(day), "heading")
    document.text(
        f"Your claim of {dispute.received} disputes {dollars(dispute.amount)} of {dispute.subject}, billed on "
        f"{dispute.bill_date}. We have reviewed it, and {verdict}."
    )
    figures = {"Claimed": dispute.amount, "Allowed": allowed, "Not allowed": dispute.amount - allowed}
    figures["Interest to you"] = dispute.interest or ZERO
    document.table(list(figures), [list(map(dollars, figures.values()))], [1] * len(figures), range(len(figures)))
    document.text("Our reasons", "heading")
    document.text(reasons)
    document.text("What follows", "heading")
    for sentence in _what_follows(dispute):
        document.text(sentence)
    if lines:
        document.text("The lines in dispute", "heading")
        more = [f"and {len(lines) - MOST_LINES} more"] if len(lines) > MOST_LINES else []
        document.text("\n".join([*map(line_title, lines[:MOST_LINES]), *more]))
    write_contact(document, dispute.account, asks_payment=dispute.withheld and allowed < dispute.amount)
    return document.render()


@transaction.atomic
def write_decision(dispute: Dispute, *, day: date, reasons: str, actor: Actor) -> Letter:
    """Keep the letter as it is written. If the claim is decided again, it needs another."""
    locked_ledger(dispute.account)
    dispute.refresh_from_db()
    if dispute.status != Dispute.Status.RESOLVED:
        raise Refusal(f"{dispute} is {dispute.status}, so there is no decision to send.")
    return keep_letter(
        dispute.account,
        _decision_pdf(dispute, day, reasons),
        subject=dispute,
        kind="claim-decision",
        title=f"Decision on claim {dispute.reference}, BAN {dispute.account.ban}",
        day=day,
        permission="disputes.resolve_dispute",
        actor=actor,
    )
