from django.db import transaction

from audits.matters.models import VOID, Matter
from common.models import Actor
from common.refusals import required_reason


@transaction.atomic
def void(matter: Matter, *, reason: str, actor: Actor) -> None:
    """For one that was entered by mistake. It then counts against no yearly limit."""
    reason = required_reason(reason)
    matter.expect(*matter.OPEN)
    matter.move(VOID, actor, f"Voided: {reason}")
