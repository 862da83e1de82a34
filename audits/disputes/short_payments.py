"""A remittance that pays some items short, with a claim for each difference."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.disputes.models import Dispute
from audits.disputes.operations import draft_claim, open_dispute
from common.models import Actor, messages_of
from common.refusals import Refusal
from factors.carriers.locks import lock_accounts
from rating.receivables.models import Entry, Remittance
from rating.receivables.remittances import Share, record_remittance


class Shortfall(NamedTuple):
    # An invoice, an opening balance or a late charge.
    item: Entry
    amount: Decimal


@transaction.atomic
def record_short_payment(
    *,
    received: date,
    reference: str,
    total: Decimal,
    shares: Sequence[Share],
    shortfalls: Sequence[Shortfall],
    grounds: str,
    actor: Actor,
    claim_reference: str = "",
) -> tuple[Remittance, list[Dispute]]:
    """All or nothing. Each claim is dated like the remittance, and has its number unless it is given another."""
    lock_accounts(pk__in=[*(share.account.pk for share in shares), *(each.item.account_id for each in shortfalls)])
    remittance = record_remittance(received=received, reference=reference, total=total, shares=shares, actor=actor)
    claims, on_invoice = [], Counter[int | None]()
    for item, amount in shortfalls:
        # An invoice and the late charges that it carried share one series of claim numbers.
        invoice = draft_claim(item).invoice_id
        on_invoice[invoice] += 1
        suffix = f"-{on_invoice[invoice]}" if invoice and on_invoice[invoice] > 1 else ""
        given = {"reference": (claim_reference or reference)[:36] + suffix, "received": received, "amount": amount}
        try:
            claims.append(open_dispute(item, withheld=True, grounds=grounds, actor=actor, **given))  # type: ignore[arg-type]
        except (Refusal, ValidationError) as error:
            raise Refusal(f"The claim on {item.label} cannot be opened. {' '.join(messages_of(error))}") from None
    return remittance, claims
