from typing import Any

from django import template
from django.urls import reverse
from django.utils.html import format_html

from audits.matters.models import Matter
from audits.reviews.archive import PERMISSIONS
from audits.reviews.kinds import dollars_of, finding_of, kind_of
from audits.reviews.review import MOST_HISTORY, review_of
from common.vocabulary import Factor

register = template.Library()


@register.inclusion_tag("reviews/review.html", takes_context=True)
def review_cards(context: template.Context, matter: Matter) -> dict[str, Any]:
    """What is at stake, and what the factor can be compared with."""
    allowed = all(name in context["perms"] for name in ("filings.view_filing", "bills.view_invoice"))
    review = review_of(matter) if allowed else None
    return {
        "matter": matter,
        "name": "PIU" if matter.factor == Factor.PIU else "PVU",
        "review": review,
        "no_account": allowed and not review,
        "history": review.history[:MOST_HISTORY] if review else [],
        "perms": context["perms"],
    }


@register.inclusion_tag("reviews/finding.html", takes_context=True)
def finding_card(context: template.Context, matter: Matter) -> dict[str, Any]:
    finding = finding_of(matter)
    priced = finding and "bills.view_invoice" in context["perms"]
    return {"finding": finding, "effects": dollars_of(matter) if priced else []}


@register.simple_tag(takes_context=True)
def archive_button(context: template.Context, matter: Matter) -> str:
    if not all(name in context["perms"] for name in PERMISSIONS):
        return ""
    url = reverse("admin:reviews_stake_archive", args=[kind_of(matter), matter.pk])
    return format_html('<a class="mp-button" href="{}">Download the archive</a>', url)
