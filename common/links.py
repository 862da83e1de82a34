"""Links to records, and other small pieces of a page."""

from django.db import models
from django.urls import NoReverseMatch, reverse
from django.utils.html import format_html


def ref_url(ref: str) -> str:
    """The admin page of a `Record.ref`, or nothing if it has none."""
    model, _, key = ref.partition(":")
    try:
        return reverse(f"admin:{model.replace('.', '_')}_change", args=[key])
    except NoReverseMatch:
        return ""


def url_of(record: models.Model) -> str:
    return ref_url(f"{record._meta.label_lower}:{record.pk}")


def link(url: str, text: object) -> str:
    return format_html('<a class="mp-link" href="{}">{}</a>', url, text)


def figure(text: object) -> str:
    """A number in a list, aligned on the right."""
    return format_html('<span class="mp-figure">{}</span>', text)
