from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from common.jobs.models import Job
from common.jobs.operations import enqueue
from common.refusals import Refusal, required_reason
from rating.approvals.models import Approval
from rating.approvals.queries import current

State = Approval.State


def why_not_answerable(approval: Approval, user: User) -> str:
    """Blank if this user can approve or decline it."""
    if approval.state != State.WAITING or approval.lapsed:
        return f"This request no longer waits for an answer: {approval.standing.lower()}."
    if approval.asked_by_id == user.pk:
        return "You asked for this, so someone else must answer."
    if not user.has_perm(approval.permission):
        return "Your role does not answer requests of this kind."
    return ""


def _answer(approval: Approval, user: User, state: str, words: str) -> None:
    if why := why_not_answerable(approval, user):
        raise Refusal(why)
    waiting = current().filter(pk=approval.pk, state=State.WAITING)
    if not waiting.update(state=state, answered_by=user, answered_at=timezone.now(), answer=words):
        raise Refusal("This request has been answered or withdrawn already.")


@transaction.atomic
def approve(approval: Approval, user: User, note: str = "") -> Job | None:
    """Returns the job that carries it out, where it has one."""
    _answer(approval, user, State.APPROVED, note)
    if not approval.job_kind:
        return None
    key = f"approval:{approval.pk}"
    return enqueue(approval.job_kind, approval.job_arguments, approval.asked_by, title=approval.summary, key=key)


def decline(approval: Approval, user: User, reason: str) -> None:
    _answer(approval, user, State.DECLINED, required_reason(reason))


def withdraw(approval: Approval, user: User) -> None:
    own = Approval.objects.filter(pk=approval.pk, asked_by=user, state__in=(State.WAITING, State.APPROVED))
    if not own.update(state=State.WITHDRAWN):
        raise Refusal("Only the person who asked can withdraw a request, and only before it is carried out.")
