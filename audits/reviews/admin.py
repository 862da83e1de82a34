from tempfile import TemporaryFile
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path, reverse
from django.views.decorators.http import require_POST

from audits.reviews import ranking as pvus
from audits.reviews.archive import PERMISSIONS, write_archive
from audits.reviews.kinds import KINDS, view_permission
from audits.reviews.models import Stake
from audits.verifications.models import Verification
from audits.verifications.operations import ask
from common.admin import ReadOnlyAdmin, actor_of, page, require
from common.files.downloads import send
from common.jobs.operations import enqueue
from common.links import url_of
from common.models import messages_of
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.carriers.models import Company
from factors.filings.models import Filing

RANKING = ("verifications.view_verification", "filings.view_filing", "bills.view_invoice")
# The page prices this many itself. More are left to a job.
MOST_PRICED_AT_ONCE = 12


class RankingForm(forms.Form):
    company = forms.ModelChoiceField(Company.objects.all(), required=False, empty_label="All")


def ranking(request: HttpRequest) -> HttpResponse:
    require(request, *RANKING)
    form = RankingForm(request.GET, label_suffix="")
    chosen = form.cleaned_data["company"] if form.is_valid() else None
    companies = [chosen] if chosen else Company.objects.select_related("tariff").prefetch_related("tariff__terms")
    found = [candidate for company in companies for candidate in pvus.candidates(company, company.local_date())]
    waiting = [candidate for candidate in found if candidate.waits_for_price]
    for candidate in waiting if len(waiting) <= MOST_PRICED_AT_ONCE else ():
        candidate.price()
    return page(
        request,
        "reviews/ranking.html",
        "PVUs to verify",
        form=form,
        shown=Paginator(pvus.ranked(found), 50).get_page(request.GET.get("p")),
        unpriced=sum(candidate.waits_for_price for candidate in found),
        jump=pvus.JUMP_POINTS,
        far=pvus.FAR_POINTS,
    )


@require_POST
def price(request: HttpRequest) -> HttpResponse:
    require(request, *RANKING, "evidence.add_evidence")
    return HttpResponseRedirect(enqueue("price_pvus", {}, actor_of(request)).get_absolute_url())


def verify(request: HttpRequest, key: int) -> HttpResponse:
    require(request, "verifications.add_verification")
    if request.method != "POST":
        return HttpResponseRedirect(reverse("admin:reviews_stake_ranking"))
    filing = get_object_or_404(Filing, pk=key, factor=Factor.PVU)
    assert filing.acna
    try:
        matter = ask(
            company=filing.company,
            acna=filing.acna,
            asked_by=Verification.Party.COMPANY,
            requested=filing.company.local_date(),
            filing=filing,
            actor=actor_of(request),
        )
    except (Refusal, ValidationError) as error:
        messages.error(request, " ".join(messages_of(error)))
        return HttpResponseRedirect(reverse("admin:reviews_stake_ranking"))
    messages.success(request, "The request is open. Send its letter next.")
    return HttpResponseRedirect(url_of(matter))


def archive(request: HttpRequest, kind: str, key: int) -> HttpResponseBase:
    require(request, *PERMISSIONS)
    if kind not in KINDS:
        raise Http404
    require(request, view_permission(KINDS[kind]))
    matter = get_object_or_404(KINDS[kind], pk=key)
    file = TemporaryFile()  # noqa: SIM115 The response closes it.
    try:
        write_archive(matter, file, matter.company.local_date())
    except Refusal as refusal:
        file.close()
        messages.error(request, f"No archive was made. {refusal}")
        return HttpResponseRedirect(url_of(matter))
    file.seek(0)
    return send(request, f"{kind}-{matter.pk}-{matter.acna}.zip", file, f"Archive of the {matter}")


@admin.register(Stake)
class StakeAdmin(ReadOnlyAdmin):
    """Only gives the pages their place in the admin."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perms(RANKING)

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(ranking), name="reviews_stake_ranking"),
            path("", guarded(ranking), name="reviews_stake_changelist"),
            path("price/", guarded(price), name="reviews_stake_price"),
            path("verify/<int:key>/", guarded(verify), name="reviews_stake_verify"),
            path("archive/<slug:kind>/<int:key>/", guarded(archive), name="reviews_stake_archive"),
        ]
