"""Keeps the letters that are written about an account."""

from datetime import date

from django.db import models

from common.letters.models import Letter
from common.letters.operations import keep
from common.models import Actor, ref_of
from factors.carriers.models import Account


def keep_letter(
    account: Account,
    pdf: bytes,
    *,
    subject: models.Model,
    kind: str,
    title: str,
    day: date,
    permission: str,
    actor: Actor,
) -> Letter:
    """Addressed to the account's recipients, with replies going to the company's billing office."""
    company, customer = account.company, account.acna.customer
    note = (
        f"To {account.contact_name or customer.name}:\n\n{title}. Our letter of {day} is attached.\n\n{company.name}\n"
    )
    return keep(
        pdf,
        subject_ref=ref_of(subject),
        kind=kind,
        title=title,
        addressee=customer.name,
        day=day,
        permission=permission,
        actor=actor,
        to=account.recipients,
        reply_to=company.email,
        covering_note=note,
    )
