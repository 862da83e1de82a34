"""Filling in a page as a browser would."""

from datetime import date

from django.urls import reverse

from factors.tariffs.models import Tariff, Term


def make_tariff(code="acme-tx", concurs_in=None, **terms):
    adopted = concurs_in and Tariff.objects.get(code=concurs_in)
    tariff = Tariff(code=code, name=code.title(), effective=date(2020, 1, 1), concurs_in=adopted).store(None)
    for name, value in terms.items():
        Term(tariff=tariff, name=name, value=value, citation="2.1").store(None)
    return tariff


def page_of(tariff, name):
    return reverse(f"admin:tariffs_tariff_{name}", args=[tariff.pk])


def as_shown(form):
    return {field.name: "" if field.value() is None else field.value() for field in form}


def submit(client, url, answers=None, by_label=None):
    """`by_label` names a box by what a screen reader calls it."""
    form = client.get(url).context["form"]
    names = {field.widget.attrs.get("aria-label"): name for name, field in form.fields.items()}
    return client.post(url, as_shown(form) | (answers or {}) | {names[k]: v for k, v in (by_label or {}).items()})


def confirm(client, response):
    """Follow a response to the effect on issued bills, and confirm it. Gives that effect."""
    preview = client.get(response.url).context["preview"]
    fields = {name: [value for other, value in preview.posted if other == name] for name, _ in preview.posted}
    assert "/effects/" not in client.post(preview.url, fields | {"confirmed_preview": preview.pk}).url
    return preview.effect


def said(client):
    """The messages that the next page shows."""
    return " ".join(map(str, client.get(reverse("admin:tariffs_tariff_changelist")).context["messages"]))
