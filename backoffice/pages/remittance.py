"""One page that takes a check or transfer, splits it among the payer's open items, and opens any claims."""

import hashlib
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.html import format_html

from audits.disputes.short_payments import record_short_payment
from backoffice.pages.remittance_form import CheckForm, SplitForm
from common.admin import actor_of, page, require, show_error
from common.links import link, url_of
from common.money import ZERO, dollars
from common.refusals import Refusal
from factors.carriers.models import Account
from rating.receivables.admin.actions import RECORD
from rating.receivables.admin.pages import earliest_today
from rating.receivables.proposals import payables, propose
from rating.receivables.remittances import likely_repeats, oversized


def _opened_from(request: HttpRequest) -> dict[str, Any]:
    """An account's page sends its BAN, so that its payer's items are listed at once."""
    ban = request.GET.get("ban", "").replace("\0", "")
    if (account := Account.objects.filter(ban=ban).select_related("acna").first()) is None:
        return {"received": earliest_today()}
    payer, company = account.acna.customer_id, account.company
    accounts = list(company.accounts.filter(acna__customer=payer))
    return {"payer": payer, "company": company.pk, "received": company.local_date(), "accounts": accounts}


def _save(request: HttpRequest, check: dict[str, Any], split: SplitForm) -> HttpResponse:
    remittance, claims = record_short_payment(
        received=check["received"],
        reference=check["reference"],
        total=check["total"],
        shares=split.shares(),
        shortfalls=split.shortfalls(),
        claim_reference=split.cleaned_data["claim_reference"],
        grounds=split.cleaned_data["grounds"],
        actor=actor_of(request),
    )
    messages.success(request, f"Recorded {remittance.reference}, for {dollars(check['total'])}.")
    for claim in claims:
        messages.info(request, format_html("Opened {}, for {}.", link(url_of(claim), claim), dollars(claim.amount)))
    return HttpResponseRedirect(url_of(remittance))


def remittance(request: HttpRequest) -> HttpResponse:
    require(request, RECORD)
    if request.method == "POST":
        form = CheckForm(request.POST)
        form.is_valid()
        check = form.cleaned_data
    else:
        form = CheckForm(initial=(check := _opened_from(request)))
    accounts, total, split, cautions = check.get("accounts", []), check.get("total"), None, []
    if form.is_valid():
        cautions = oversized(accounts, check["total"])
        cautions += likely_repeats(accounts, check["reference"], check["received"], check["total"])
    # The box that the clerk ticks is for these very warnings.
    seen = hashlib.sha256("".join(cautions).encode()).hexdigest()[:16]
    if accounts:
        items, may_claim = payables(accounts), request.user.has_perm("disputes.add_dispute")
        if "save" in request.POST:
            split = SplitForm(accounts, items, may_claim, data=request.POST)
        else:
            parts = propose(items, total or ZERO)
            initial = {f"pay-{key}": part for key, part in parts.items()}
            initial["credit"] = (total or ZERO) - sum(parts.values()) or None  # type: ignore[assignment]
            split = SplitForm(accounts, items, may_claim, initial=initial)
    if split and split.is_valid() and form.is_valid():
        try:
            if cautions and request.POST.get("checked") != seen:
                raise Refusal("Nothing is saved yet. Read the warning, and tick the box under it if this is right.")
            return _save(request, check, split)
        except (Refusal, ValidationError) as error:
            show_error(split, error)
    context = {"form": form, "split": split, "cautions": cautions, "seen": seen, "today": earliest_today()}
    return page(request, "receivables/remit.html", "Record a remittance", **context)
