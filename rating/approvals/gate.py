"""What an operation calls before it does something that a company may want a second person to approve."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from django.utils import timezone

from common.models import Actor
from common.refusals import Refusal
from common.rollback import despite_rollback
from factors.carriers.models import Company
from rating.approvals.models import Act as Act
from rating.approvals.models import Approval, Policy
from rating.approvals.queries import current

if TYPE_CHECKING:
    from django.http import HttpRequest

State = Approval.State


class ApprovalNeeded(Refusal):
    """Nothing was changed, and a request now waits for a second person."""


def is_required(act: Act, company: Company) -> bool:
    return Policy.objects.filter(company=company, **{act.value: True}).exists()


def require_approval(
    act: Act,
    companies: Iterable[Company],
    summary: str,
    details: Sequence[str],
    actor: Actor,
    job: tuple[str, dict[str, Any]] | None = None,
) -> None:
    """Use up an approval of exactly this, or ask for one and raise ApprovalNeeded.

    Call it inside the operation's transaction, so that an operation which fails leaves the approval unused.
    `job` is the kind and arguments of a job that approving starts. Those are then what is approved, and as a job
    is safe to repeat, it may pass again.
    """
    policies = Policy.objects.filter(company__in=list(companies), **{act.value: True})
    if not (wanting := list(policies.select_related("company"))):
        return
    asked = [act.value, [policy.company_id for policy in wanting], actor and actor.pk, job or [summary, *details]]
    digest = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()
    same = current().filter(digest=digest)
    if same.filter(state=State.APPROVED).update(state=State.DONE, done_at=timezone.now()):
        return
    if job and same.filter(state=State.DONE).exists():
        return
    company = wanting[0].company
    approval = Approval(
        company=company, act=act, summary=summary[:300], details=list(details), digest=digest, asked_by=actor
    )
    if job:
        approval.job_kind, approval.job_arguments = job
    despite_rollback(partial(_ask, approval))
    then = "It is done as soon as they approve." if job else "Once they have approved, you carry it out."
    raise ApprovalNeeded(
        f"{company} requires a second person to approve this: {summary}. The request is under Approvals. {then}"
    )


def _ask(approval: Approval, request: "HttpRequest | None") -> None:
    if current().filter(digest=approval.digest, state=State.WAITING).exists():
        return
    # A browser's form can be sent again. A file cannot, and a script repeats its own request.
    if request and "csrfmiddlewaretoken" in request.POST and not request.FILES:
        approval.form_url = request.get_full_path()
        approval.form_fields = [
            [name, value] for name, values in request.POST.lists() for value in values if name != "csrfmiddlewaretoken"
        ]
    approval.save()
