from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from unfold.widgets import UnfoldAdminSelectWidget

from backoffice.schedules import operations
from backoffice.schedules.models import Schedule, Subscription, company_reports
from common.admin import RecordAdmin, actor_of, form_page, posted
from common.jobs.registry import Repeat
from common.links import link

_FIELDS = {Repeat.MINUTES: ["minutes"], Repeat.DAILY: ["at"], Repeat.MONTHLY: ["day", "at"]}


@admin.register(Schedule)
class ScheduleAdmin(RecordAdmin):
    list_select_related = ["company"]
    list_filter = ["company", "enabled"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return ["enabled", *(_FIELDS[obj.job_kind.repeat] if obj else [])]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return ["job", "company", "when", "enabled", *(["by_hand"] if self.has_change_permission(request) else [])]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if self.has_view_permission(request):
            operations.add_missing()
        return super().changelist_view(request, extra_context)

    @admin.display(ordering="kind")
    def job(self, schedule: Schedule) -> str:
        return schedule.job_kind.title

    @admin.display
    def when(self, schedule: Schedule) -> str:
        return schedule.in_words

    @admin.display
    def by_hand(self, schedule: Schedule) -> str:
        return link(reverse("admin:schedules_schedule_run_now", args=[schedule.pk]), "Run now")

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/run/": self.run_now}

    def run_now(self, request: HttpRequest, key: int) -> HttpResponse:
        schedule = self.viewed(request, key, "schedules.change_schedule")

        def perform(data: dict[str, Any]) -> str:
            return operations.start(schedule, timezone.now(), actor_of(request)).get_absolute_url()

        intro = "It runs just as it would on its schedule, which does not change."
        return form_page(request, str(schedule), forms.Form(**posted(request)), perform, submit="Run now", intro=intro)


@admin.register(Subscription)
class SubscriptionAdmin(RecordAdmin):
    list_display = ["email", "report", "company"]
    list_select_related = ["company"]
    list_filter = ["company"]
    search_fields = ["email"]

    def formfield_for_dbfield(self, db_field: models.Field, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "report":
            return forms.ChoiceField(choices=company_reports, widget=UnfoldAdminSelectWidget)
        return super().formfield_for_dbfield(db_field, request, **kwargs)
