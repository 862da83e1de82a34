"""Past-due reminders: those that are due, and those that were made."""

from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from common.admin import PageAdmin, actor_of, page, require
from common.letters.operations import email
from common.links import figure
from common.models import ref_of
from common.money import dollars
from common.refusals import Refusal
from common.vocabulary import counted
from rating.receivables.admin.pages import earliest_today
from rating.receivables.models import Reminder
from rating.receivables.reminders import FIRST_AFTER, NEXT_AFTER, Arrears, in_arrears, remind

ADD = "receivables.add_reminder"


@admin.register(Reminder)
class ReminderAdmin(PageAdmin):
    list_display = ["account", "date", "stage", "money", "actor"]
    list_select_related = ["account", "actor"]
    list_filter = ["stage", "account__company"]
    search_fields = ["account__ban", "account__acna__customer__name"]

    @admin.display(description="Past due", ordering="amount")
    def money(self, reminder: Reminder) -> str:
        return figure(dollars(reminder.amount))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(ADD)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, ADD)
        return HttpResponseRedirect(reverse("admin:receivables_reminder_due"))

    def routes(self) -> dict[str, Any]:
        return {"due/": self.due}

    def show(self, request: HttpRequest, record: Reminder) -> HttpResponse:
        return page(request, "receivables/reminder.html", str(record), reminder=record, ref=ref_of(record))

    def due(self, request: HttpRequest) -> HttpResponse:
        require(request, "receivables.view_reminder", *([ADD] if request.method == "POST" else []))
        today = earliest_today()
        rows = in_arrears(today)
        if request.method == "POST":
            chosen = set(request.POST.getlist("account"))
            self._write(request, [row for row in rows if str(row.account.pk) in chosen], "email" in request.POST)
            return HttpResponseRedirect(request.path)
        waits = {"first_after": FIRST_AFTER.days, "next_after": NEXT_AFTER.days}
        return page(request, "receivables/reminders.html", "Past-due reminders", rows=rows, today=today, **waits)

    def _write(self, request: HttpRequest, rows: list[Arrears], by_email: bool) -> None:
        written, emailed = 0, 0
        for account in (row.account for row in rows):
            try:
                with transaction.atomic():
                    letter = remind(account, day=account.company.local_date(), actor=actor_of(request))
                    if by_email and letter.to:
                        email(letter, letter.to, actor_of(request))
            except Refusal as refusal:
                messages.error(request, str(refusal))
                continue
            written, emailed = written + 1, emailed + bool(by_email and letter.to)
            if by_email and not letter.to:
                messages.warning(request, f"{account} has no email address. Print its reminder from Letters.")
        if written:
            sent = f", and {emailed} on the way by email" if by_email else ""
            messages.success(request, f"{counted(written, 'reminder')} kept under Letters{sent}.")
        elif not rows:
            messages.warning(request, "Tick the accounts to remind.")
