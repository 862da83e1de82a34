import hashlib
from collections.abc import Callable
from copy import copy
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect

from backoffice.filings import pages
from backoffice.filings.forms import FilingForm
from backoffice.filings.models import Reminder
from backoffice.filings.pricing import month_ahead
from backoffice.filings.queries import account_of, effect_on_bills, revisions
from common.admin import PageAdmin, ReadOnlyAdmin, ReasonForm, actor_of, form_page, page, posted, require, show_error
from common.effects.confirming import previewed
from common.effects.gauge import TooLarge
from common.effects.trials import effect_of, keep
from common.links import figure, url_of
from common.models import Actor
from common.money import plain
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.filings import operations
from factors.filings.models import Filing
from factors.filings.queries import span_of, warnings_of
from factors.filings.schedule import Span, in_words, starts_late

ADD, CHANGE = "filings.add_filing", "filings.change_filing"


def _consequences(request: HttpRequest, filing: Filing, span: Span, saved: bool) -> dict[str, Any]:
    account = account_of(filing)
    warnings = warnings_of(filing, span)
    if filing.acna and not account:
        warnings.append(f"ACNA {filing.acna} has no account with {filing.company} yet.")
    if account and filing.factor == Factor.PVU and not account.on(span.start).voip_rating:
        warnings.append(f"VoIP rating is off for {account}, so its PVU changes no bill.")
    context: dict[str, Any] = {
        "account": account,
        "dates": in_words(span),
        "late": starts_late(span),
        "warnings": warnings,
    }
    if not request.user.has_perm("bills.view_invoice"):
        return context
    # Once a bill has used it, its corrections are on that bill.
    context["effect"] = None if saved and filing.pinned else effect_on_bills(filing, span, saved)
    # The company's PVU is priced for every account, which is too slow for a page that only shows it.
    if account or not (saved or filing.acna):
        context |= month_ahead(filing, span, saved)
    if not (saved or filing.acna):
        try:
            context["effect_on_all"] = effect_of(lambda: _save(filing, None, "Trial"), quick=True)
        except TooLarge:
            context["effect_is_large"] = True
    return context


def _save(filing: Filing, actor: Actor, reason: str) -> Filing:
    """A copy, as an edit that is measured is made twice."""
    saved = copy(filing)
    operations.save_filing(saved, actor, reason)
    return saved


@admin.register(Filing)
class FilingAdmin(PageAdmin):
    """A filing is never deleted. It is withdrawn, with a reason."""

    list_display = ["received", "customer", "factor", "share", "scope", "company", "basis", "state"]
    list_select_related = ["company", "acna__customer", "code"]
    list_filter = ["company", "factor", "basis", "withdrawn"]
    search_fields = ["acna__code", "acna__customer__name", "code__code"]

    @admin.display(ordering="acna__code")
    def customer(self, filing: Filing) -> str:
        return f"{filing.acna.customer} ({filing.acna})" if filing.acna else "All customers"

    @admin.display(description="Percent", ordering="percent")
    def share(self, filing: Filing) -> str:
        return figure(f"{plain(filing.percent)}%")

    @admin.display(description="Covers")
    def scope(self, filing: Filing) -> str:
        return ", ".join(str(part) for part in (filing.code, filing.direction, filing.traffic) if part) or "all"

    @admin.display(ordering="withdrawn")
    def state(self, filing: Filing) -> str:
        return "Withdrawn" if filing.withdrawn else "Filed"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(ADD)

    def routes(self) -> dict[str, Callable[..., HttpResponseBase]]:
        own = {f"<int:key>/{view.__name__}/": view for view in (self.revise, self.withdraw, self.reinstate)}
        return {"board/": pages.board, "account/<int:key>/": pages.factors, **own}

    def show(self, request: HttpRequest, record: Filing) -> HttpResponse:
        context = {"account": account_of(record)}
        if not record.withdrawn:
            context = _consequences(request, record, span_of(record), saved=True)
        return page(
            request,
            "backoffice/filings/filing.html",
            str(record),
            filing=record,
            revisions=list(revisions(record)),
            **context,
        )

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, ADD)
        initial = {name: text for name, text in request.GET.items() if name in ("company", "acna", "factor")}
        return self._enter(request, "Enter a filing", Filing(), initial)

    def revise(self, request: HttpRequest, key: int) -> HttpResponse:
        filing = self.viewed(request, key, CHANGE)
        return self._enter(request, f"Revise: {filing}", filing, {"percent": plain(filing.percent)})

    def _enter(self, request: HttpRequest, title: str, filing: Filing, initial: dict[str, Any]) -> HttpResponse:
        """The first POST says what the filing would do. It is saved by a second that has seen just that."""
        context: dict[str, Any] = {}
        with transaction.atomic():
            form = FilingForm(**posted(request), instance=filing, initial=initial)
            try:
                if form.is_valid():
                    span = operations.preview_filing(filing)
                    context = _consequences(request, filing, span, saved=False)
                    shown = filing.company_id, span, context.get("effect"), context.get("effect_on_all")
                    context["seen"] = hashlib.sha256(repr(shown).encode()).hexdigest()
                if context and request.POST.get("seen") == context["seen"]:
                    reason = form.cleaned_data["change_reason"]
                    return self._keep(request, title, filing, reason, "effect_is_large" in context)
            except (Refusal, ValidationError) as error:
                context = {}
                show_error(form, error)
        return page(request, "backoffice/filings/enter.html", title, form=form, **context)

    def _keep(self, request: HttpRequest, title: str, filing: Filing, reason: str, unseen: bool) -> HttpResponse:
        """An effect that was too large to show on the form is worked out by a job, and confirmed."""

        def save() -> HttpResponse:
            saved, _ = keep(lambda: _save(filing, actor_of(request), reason), f"File: {filing}", actor_of(request))
            messages.success(request, "The filing was saved.")
            return HttpResponseRedirect(url_of(saved))

        return previewed(request, save, title) if unseen else save()

    def withdraw(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._set_withdrawn(request, key, True, "Withdraw", "It stays on record, but counts for nothing.")

    def reinstate(self, request: HttpRequest, key: int) -> HttpResponse:
        return self._set_withdrawn(request, key, False, "Reinstate", "It counts again from its own dates.")

    def _set_withdrawn(self, request: HttpRequest, key: int, withdrawn: bool, verb: str, intro: str) -> HttpResponse:
        filing = self.viewed(request, key, CHANGE)

        def perform(data: dict[str, Any]) -> str:
            operations.set_withdrawn(filing, withdrawn, actor_of(request), data["reason"])
            return url_of(filing)

        intro += " The next bill corrects any billed period that this changes."
        form = ReasonForm(**posted(request))
        return form_page(
            request, f"{verb}: {filing}", form, perform, submit=f"{verb} the filing", intro=intro, show_effect=True
        )


@admin.register(Reminder)
class ReminderAdmin(ReadOnlyAdmin):
    list_display = ["account", "quarter", "stage", "sent_to", "sent_on", "outbox_only"]
    list_select_related = ["account"]
    list_filter = ["quarter", "stage"]
    search_fields = ["account__ban", "sent_to"]
