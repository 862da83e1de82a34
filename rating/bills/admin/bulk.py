"""What can be done to the invoices that are ticked in the list."""

import re
from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import Any

from django.contrib import admin, messages
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import reverse

from common.admin import PageAdmin, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.jobs.models import Job
from common.money import ZERO
from common.refusals import Refusal
from common.vocabulary import counted
from rating.bills import batches
from rating.bills.admin.issuing import IssueForm, approval_notice
from rating.bills.documents import kept
from rating.bills.models import Invoice

MOST_CHOSEN = 2000
# A page makes the documents of this many while the user waits. More are made by a job.
MADE_AT_ONCE = 25
# A draft's key, and its digest as it was shown.
_SEEN = re.compile(r"\b([0-9]{1,18}):(\w+)")


def chosen(request: HttpRequest, invoices: QuerySet[Invoice], status: str = "") -> list[Invoice]:
    """Those of that status. None, with a message, if there are too many or the action suits none of them."""
    ticked = invoices.count()
    if ticked > MOST_CHOSEN:
        messages.error(request, f"Choose up to {MOST_CHOSEN:,} invoices at a time. Filter the list by period first.")
        return []
    found = list((invoices.filter(status=status) if status else invoices).select_related("account", "company"))
    if left := ticked - len(found):
        other = "draft" if status == Invoice.Status.ISSUED else "issued invoice"
        messages.warning(request, f"This leaves out {counted(left, other)}.")
    return found


def _archive(request: HttpRequest, invoices: Sequence[Invoice]) -> HttpResponseBase:
    out = TemporaryFile()  # noqa: SIM115  The response closes it.
    try:
        kept.write_archive(invoices, out)
    except Refusal as refusal:
        out.close()
        messages.error(request, str(refusal))
        return HttpResponseRedirect(reverse("admin:bills_invoice_changelist"))
    out.seek(0)
    months = sorted({f"{invoice.period:%Y-%m}" for invoice in invoices})
    name = "-to-".join(dict.fromkeys(months[:1] + months[-1:]))
    return send(request, f"invoices-{name}.zip", out, f"Invoices {', '.join(map(str, invoices))}")


class BulkActions(PageAdmin):
    actions: Any = ["download_chosen", "issue_chosen"]

    def routes(self) -> dict[str, Any]:
        return {"archive/<int:key>/": self.archive, "issue/": self.issue_drafts}

    def has_issue_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("bills.issue_invoice")

    def has_email_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("deliveries.add_delivery")

    @admin.action(description="Download as one archive", permissions=["view"])
    def download_chosen(self, request: HttpRequest, ticked: QuerySet[Invoice]) -> HttpResponseBase | None:
        if not (invoices := chosen(request, ticked)):
            return None
        made = ticked.annotate(made=Count("documents", filter=Q(documents__form__in=kept.FORMS)))
        if made.filter(made__lt=len(kept.FORMS), status=Invoice.Status.ISSUED).count() > MADE_AT_ONCE:
            return HttpResponseRedirect(batches.start_keeping(invoices, actor_of(request)).get_absolute_url())
        return _archive(request, invoices)

    def archive(self, request: HttpRequest, key: int) -> HttpResponseBase:
        """Of the invoices whose documents a job has made."""
        require(request, "bills.view_invoice")
        job = get_object_or_404(Job, pk=key, kind=batches.KEEP_DOCUMENTS.name)
        return _archive(request, list(Invoice.objects.filter(pk__in=job.arguments["invoices"])))

    def _confirmation(self, drafts: Sequence[Invoice]) -> dict[str, Any]:
        return {
            "drafts": drafts,
            "charges": sum((draft.current_charges for draft in drafts), ZERO),
            "action": reverse("admin:bills_invoice_issue_drafts"),
            "intro": "An issued invoice never changes, and issuing approves its corrections.",
            "caution": approval_notice(drafts),
            "submit": f"Issue {counted(len(drafts), 'invoice')}",
        }

    @admin.action(description="Issue the drafts", permissions=["issue"])
    def issue_chosen(self, request: HttpRequest, ticked: QuerySet[Invoice]) -> HttpResponse | None:
        if not (drafts := chosen(request, ticked, Invoice.Status.DRAFT)):
            return None
        seen = " ".join(f"{draft.pk}:{draft.digest}" for draft in drafts)
        form = IssueForm(drafts, initial={"bill_date": drafts[0].company.local_date(), "seen": seen})
        return page(request, "bills/chosen.html", "Issue drafts", form=form, **self._confirmation(drafts))

    def issue_drafts(self, request: HttpRequest) -> HttpResponse:
        require(request, "bills.view_invoice", "bills.issue_invoice")
        seen = {int(key): digest for key, digest in _SEEN.findall(request.POST.get("seen", ""))[:MOST_CHOSEN]}
        drafts = list(Invoice.objects.filter(pk__in=seen, status=Invoice.Status.DRAFT).select_related("company"))
        if not drafts:
            messages.warning(request, "No drafts are chosen, or they have been issued or discarded since.")
            return HttpResponseRedirect(reverse("admin:bills_invoice_changelist"))
        form = IssueForm(drafts, **posted(request))

        def perform(data: dict[str, Any]) -> str:
            job = batches.start_issuing(drafts, seen, form.totals, data["bill_date"], actor_of(request))
            return job.get_absolute_url()

        context = self._confirmation(drafts)
        return form_page(request, "Issue drafts", form, perform, template="bills/chosen.html", **context)
