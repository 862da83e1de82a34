"""A claim about a factor can open a verification of a PVU, or a request for the data behind a PIU."""

from datetime import date

from django.db import transaction

from audits.disputes.models import Dispute
from audits.matters.models import Matter
from audits.piu.models import DataRequest
from audits.piu.requests import open_request
from audits.verifications.models import Verification
from audits.verifications.operations import ask
from common.models import Actor
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.carriers.locks import lock_account, lock_customer

_VERIFICATION = "Open a verification", "verifications.add_verification"
# By the factor in question: what the step is called, and the permission that it needs.
INQUIRIES: dict[str, tuple[str, str]] = {
    Factor.PIU: ("Ask for the PIU's data", "piu.add_datarequest"),
    Factor.PVU: _VERIFICATION,
    Factor.COMPANY_PVU: _VERIFICATION,
}


def may_inquire(dispute: Dispute) -> bool:
    return dispute.is_open and dispute.factor in INQUIRIES and not dispute.inquiry_ref


@transaction.atomic
def open_inquiry(dispute: Dispute, *, day: date, actor: Actor) -> Matter:
    """A verification counts against the yearly limit of the party that doubts the other's factor."""
    company, acna = dispute.company, dispute.acna
    lock_customer(acna)
    lock_account(dispute.account)
    dispute.refresh_from_db()
    if not may_inquire(dispute):
        raise Refusal("Only an open claim about a PIU or PVU opens one, and only once.")
    matter: Matter
    if dispute.factor == Factor.PIU:
        cause = DataRequest.Cause.DISPUTE
        matter = open_request(company=company, acna=acna, requested=day, cause=cause, basis=f"{dispute}.", actor=actor)
    else:
        party = Verification.Party.COMPANY if dispute.factor == Factor.PVU else Verification.Party.CUSTOMER
        matter = ask(company=company, acna=acna, asked_by=party, requested=day, actor=actor)
    dispute.inquiry_ref = matter.ref
    dispute.store(actor, f"Opened the {matter}")
    return matter
