from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse

from common.admin import PageAdmin, ReadOnlyAdmin, RecordAdmin, actor_of, form_page, page, posted, require
from common.fields import PeriodFormField
from common.files.downloads import send
from common.letters.models import Letter
from common.links import figure, link
from common.models import ref_of
from common.money import dollars
from factors.carriers.models import Company
from rating.receivables.admin import pages
from rating.receivables.journal import close_journal
from rating.receivables.models import Entry, GlCode, JournalClose, Notice
from rating.receivables.notices import still_unpaid


@admin.register(Entry)
class EntryAdmin(PageAdmin):
    list_display = ["what", "date", "ledger", "money", "held", "memo", "actor"]
    list_select_related = ["account", "actor"]
    list_filter = ["kind", "date", "account__company"]
    search_fields = ["reference", "account__ban", "memo"]
    ordering = ["-id"]

    def routes(self) -> dict[str, Any]:
        return {
            "balances/": pages.balances,
            "balances/<int:account_id>/": pages.account,
            "balances/<int:account_id>/do/<slug:name>/": pages.account_action,
            "<int:entry_id>/do/<slug:name>/": pages.action,
        }

    def show(self, request: HttpRequest, record: Entry) -> HttpResponse:
        return pages.entry_page(request, record)

    @admin.display(description="Entry", ordering="kind")
    def what(self, entry: Entry) -> str:
        return entry.title

    @admin.display(description="Account", ordering="account__ban")
    def ledger(self, entry: Entry) -> str:
        return link(pages.account_url(entry.account_id), entry.account)

    @admin.display(description="Amount", ordering="amount")
    def money(self, entry: Entry) -> str:
        return figure(dollars(entry.amount))

    @admin.display(description="Deposit", ordering="deposit")
    def held(self, entry: Entry) -> str:
        return figure(dollars(entry.deposit) if entry.deposit else "")


@admin.register(Notice)
class NoticeAdmin(PageAdmin):
    list_display = ["account", "date", "money", "earliest"]
    list_select_related = ["account"]
    list_filter = ["account__company"]
    search_fields = ["account__ban"]
    list_before_template = "receivables/notices_intro.html"

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/pdf/": self.pdf}

    def show(self, request: HttpRequest, record: Notice) -> HttpResponse:
        context = {"notice": record, "unpaid": still_unpaid(record), "ref": ref_of(record)}
        return page(request, "receivables/notice.html", str(record), **context)

    def pdf(self, request: HttpRequest, key: int) -> HttpResponseBase:
        from rating.receivables.pdf import notice_pdf

        notice = self.viewed(request, key)
        # A notice from before letters were kept is written again from what it recorded.
        kept = Letter.objects.filter(subject_ref=ref_of(notice)).first()
        pdf = bytes(kept.pdf) if kept else notice_pdf(notice)
        return send(request, f"notice-{notice.account.ban}-{notice.date}.pdf", pdf, str(notice))

    @admin.display(description="Past due", ordering="amount")
    def money(self, notice: Notice) -> str:
        return figure(dollars(notice.amount))


class CloseForm(forms.Form):
    company = forms.ModelChoiceField(Company.objects.all())
    period = PeriodFormField(label="Through")


@admin.register(JournalClose)
class JournalCloseAdmin(ReadOnlyAdmin):
    list_display = ["company", "through", "actor", "closed_at"]
    list_select_related = ["company", "actor"]
    fields = ["company", "through", "actor", "closed_at"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("receivables.add_journalclose")

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, "receivables.add_journalclose")

        def perform(data: dict[str, Any]) -> str:
            closed = close_journal(**data, today=data["company"].local_date(), actor=actor_of(request))
            messages.success(request, f"Closed the journal of {closed}.")
            return reverse("admin:receivables_journalclose_changelist")

        intro = (
            "Close a month before you import its journal. Its journal and aging then never change: anything keyed "
            "for it later is booked on the first day of the next open month. This cannot be undone."
        )
        return form_page(
            request, "Close the journal", CloseForm(**posted(request)), perform, submit="Close", intro=intro
        )

    @admin.display(ordering="period")
    def through(self, closed: JournalClose) -> str:
        return f"{closed.period:%Y-%m}"


@admin.register(GlCode)
class GlCodeAdmin(RecordAdmin):
    list_display = ["gl_account", "code", "company"]
    list_select_related = ["company"]
    list_filter = ["company"]
