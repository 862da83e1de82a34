from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils import timezone

from rating.approvals.models import LAPSES_AFTER, Act, Approval


def current() -> QuerySet[Approval]:
    return Approval.objects.filter(asked_at__gte=timezone.now() - LAPSES_AFTER)


def awaiting(user: User) -> QuerySet[Approval]:
    """Requests that this user could answer, and their own that are approved and not yet carried out."""
    acts = [act for act in Act.values if user.has_perm(f"approvals.approve_{act}")]
    to_answer = Q(state=Approval.State.WAITING, act__in=acts) & ~Q(asked_by=user)
    return current().filter(to_answer | Q(state=Approval.State.APPROVED, asked_by=user, job_kind=""))
