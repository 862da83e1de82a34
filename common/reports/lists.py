"""Any list page as a file, with the page's own search, filters, order and columns."""

import html
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied
from django.db import models
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import URLPattern, re_path, reverse
from django.utils.html import strip_tags
from django.utils.safestring import SafeData

from common.fields import MoneyField, PeriodField
from common.reports.downloads import FORMAT, download
from common.reports.writers import Column, Kind, Sheet
from common.tables import cells
from common.tables.table import tables

MOST_ROWS = 100_000


class ExportMixin(admin.ModelAdmin):
    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.export_view)
        return [re_path(rf"^export\.{FORMAT}$", view, name=self._url_name("export")), *super().get_urls()]

    def _url_name(self, page: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{page}"

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        loadable = (t for t in tables().values() if t.model is self.model and request.user.has_perms(t.permissions()))
        links = {"export_url": f"admin:{self._url_name('export')}", "load_table": next((t.name for t in loadable), "")}
        return super().changelist_view(request, links | (extra_context or {}))

    def listed(self, records: Iterable[Any]) -> Iterable[Any]:
        """The records as the list shows them."""
        return records

    def export_view(self, request: HttpRequest, form: str) -> HttpResponseBase:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        back = reverse(f"admin:{self._url_name('changelist')}")
        try:
            listing = self.get_changelist_instance(request)
        except IncorrectLookupParameters:
            return HttpResponseRedirect(f"{back}?e=1")
        if listing.result_count > MOST_ROWS:
            messages.error(request, f"An export takes up to {MOST_ROWS:,} rows. Filter the list first.")
            return HttpResponseRedirect(f"{back}?{request.GET.urlencode()}")
        names = [name for name in listing.list_display if name != "action_checkbox"]
        rows = [[self._cell(name, record) for name in names] for record in self.listed(listing.queryset)]
        columns = [
            Column(strip_tags(str(label_for_field(name, self.model, self))), _kind(row[index] for row in rows))
            for index, name in enumerate(names)
        ]
        title = str(self.opts.verbose_name_plural)
        return download(request, [Sheet(title, columns, ([value for value, _ in row] for row in rows))], title, form)

    def _cell(self, name: Any, record: models.Model) -> tuple[Any, Kind]:
        try:
            field, _, value = lookup_field(name, record, self)
        except ObjectDoesNotExist:
            return None, Kind.TEXT
        if field is not None and field.choices:
            value = dict(field.flatchoices).get(value, value)
        if isinstance(value, SafeData):
            return _from_markup(str(value))
        if isinstance(value, date):
            return value, Kind.PERIOD if isinstance(field, PeriodField) else Kind.DATE
        if isinstance(value, Decimal):
            return value, Kind.MONEY if isinstance(field, MoneyField) else Kind.DECIMAL
        if isinstance(value, int) and not isinstance(value, bool):
            return value, Kind.INTEGER
        # The theme's badges and headers are pairs, such as a state and its label.
        return " ".join(dict.fromkeys(map(str, value))) if isinstance(value, list | tuple) else value, Kind.TEXT


def _from_markup(markup: str) -> tuple[Any, Kind]:
    """What the page shows as a figure goes out as a number."""
    text = html.unescape(strip_tags(markup.replace("<br>", " "))).strip()
    if markup.startswith('<span class="mp-figure">'):
        with suppress(ValueError):
            kind = Kind.MONEY if "$" in text and text[-3:-2] == "." else Kind.DECIMAL if "." in text else Kind.INTEGER
            return cells.number(text.removesuffix("%")), kind
    return text, Kind.TEXT


def _kind(column: Iterator[tuple[Any, Kind]]) -> Kind:
    """The one that loses nothing of any cell."""
    kinds = {kind for _, kind in column}
    return next(
        (kind for kind in (Kind.DECIMAL, Kind.MONEY, Kind.INTEGER, Kind.DATE, Kind.PERIOD) if kind in kinds), Kind.TEXT
    )
