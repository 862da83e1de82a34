from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse

from common.admin import PageAdmin, ReasonForm, RecordAdmin, form_page, page, posted
from common.jobs.models import Job
from rating.approvals import operations
from rating.approvals.models import Approval, Policy


class NoteForm(forms.Form):
    note = forms.CharField(max_length=300, required=False)


@admin.register(Policy)
class PolicyAdmin(RecordAdmin):
    list_display = ["company", "issue", "refund", "write_off", "rerate"]
    list_select_related = ["company"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["company"] if obj else []


@admin.register(Approval)
class ApprovalAdmin(PageAdmin):
    list_display = ["summary", "company", "standing", "asked_by", "asked_at", "answered_by"]
    list_select_related = ["company", "asked_by", "answered_by"]
    list_filter = ["state", "act", "company"]
    search_fields = ["summary"]

    @admin.display(description="State", ordering="state")
    def standing(self, approval: Approval) -> str:
        return approval.standing

    def routes(self) -> dict[str, Any]:
        return {f"<int:key>/{view.__name__}/": view for view in (self.approve, self.decline, self.withdraw)}

    def show(self, request: HttpRequest, approval: Approval) -> HttpResponse:
        user = cast(User, request.user)
        context = {
            "approval": approval,
            "why_not": operations.why_not_answerable(approval, user),
            "own": approval.open and approval.asked_by == user,
            "job": Job.objects.filter(key=f"approval:{approval.pk}").first(),
        }
        return page(request, "approvals/approval.html", approval.summary, **context)

    def _to_answer(self, request: HttpRequest, key: int) -> Approval:
        return self.viewed(request, key, self.viewed(request, key).permission)

    def approve(self, request: HttpRequest, key: int) -> HttpResponse:
        approval = self._to_answer(request, key)

        def perform(data: dict[str, Any]) -> str:
            job = operations.approve(approval, cast(User, request.user), data["note"])
            return (job or approval).get_absolute_url()

        return self._ask(request, approval, "Approve", NoteForm(**posted(request)), perform)

    def decline(self, request: HttpRequest, key: int) -> HttpResponse:
        approval = self._to_answer(request, key)

        def perform(data: dict[str, Any]) -> str:
            operations.decline(approval, cast(User, request.user), data["reason"])
            return approval.get_absolute_url()

        return self._ask(request, approval, "Decline", ReasonForm(**posted(request)), perform)

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        approval = self.viewed(request, key)
        if approval.asked_by != request.user:
            raise PermissionDenied

        def perform(data: dict[str, Any]) -> str:
            operations.withdraw(approval, cast(User, request.user))
            return approval.get_absolute_url()

        return self._ask(request, approval, "Withdraw", forms.Form(**posted(request)), perform)

    def _ask(self, request: HttpRequest, approval: Approval, verb: str, form: forms.Form, perform: Any) -> HttpResponse:
        title, template = f"{verb}: {approval}", "approvals/answer.html"
        return form_page(request, title, form, perform, submit=verb, template=template, approval=approval)
