"""Links to records, and other small pieces of a page."""

from urllib.parse import urlencode

from django.db import models
from django.urls import NoReverseMatch, reverse
from django.utils.html import format_html

from common.models import ref_of


def ref_url(ref: str) -> str:
    """The admin page of a `Record.ref`, or nothing if it has none."""
    model, _, key = ref.partition(":")
    try:
        return reverse(f"admin:{model.replace('.', '_')}_change", args=[key])
    except NoReverseMatch:
        return ""


def url_of(record: models.Model) -> str:
    return ref_url(ref_of(record))


def add_url(model: str, **initial: object) -> str:
    """The form that adds a record, such as `rates_rate`, with these fields filled in."""
    return f"{reverse(f'admin:{model}_add')}?{urlencode({name: value for name, value in initial.items() if value})}"


def link(url: str, text: object) -> str:
    return format_html('<a class="mp-link" href="{}">{}</a>', url, text)


def figure(text: object) -> str:
    """A number in a list, aligned on the right."""
    return format_html('<span class="mp-figure">{}</span>', text)
