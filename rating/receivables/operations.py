from datetime import date
from decimal import Decimal

from django.db import transaction

from common.models import Actor
from common.money import ZERO
from factors.carriers.models import Account
from rating.receivables import late_charges
from rating.receivables.faces import Face, next_face
from rating.receivables.models import Entry, Kind
from rating.receivables.posting import locked_ledger, post


@transaction.atomic
def post_invoice(
    account: Account,
    *,
    number: str,
    bill_date: date,
    due_date: date,
    charges: Decimal,
    taxes: Decimal,
    actor: Actor,
    corrections: Decimal = ZERO,
) -> Face:
    """Assess late charges and post the invoice. `charges` includes `taxes` and `corrections` to earlier periods."""
    entries = locked_ledger(account)
    assessed = [post(account, entry, actor) for entry in late_charges.changes(account, entries, bill_date, due_date)]
    invoice = Entry(
        kind=Kind.INVOICE,
        reference=str(number),
        date=bill_date,
        due_date=due_date,
        amount=charges,
        taxes=taxes,
        credited=max(-corrections, ZERO),
    )
    post(account, invoice, actor)
    return next_face([*entries, *assessed], bill_date)[0]
