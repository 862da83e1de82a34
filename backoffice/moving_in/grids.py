"""A grid of rows to type, saved by loading it as set-up tables, so that it takes and refuses what they do."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from io import StringIO
from typing import Any, ClassVar, NamedTuple

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from common.admin import actor_of, next_url, page, posted, show_error
from common.effects.confirming import previewed
from common.models import Actor
from common.refusals import Refusal
from common.reports.writers import written
from common.tables.findings import Findings
from common.tables.operations import load
from common.tables.sheets import Source
from common.tables.table import Outcome
from factors.carriers.models import Company

BLANK_ROWS, MOST_ROWS = 6, 100
# A table's first row is on the line after its header.
_FIRST_LINE = 2
Choices = Sequence[tuple[str, str]]


class TableRow(NamedTuple):
    table: str
    values: dict[str, Any]


def cell(label: str, size: int, required: bool = False, **options: Any) -> forms.CharField:
    widget = forms.TextInput({"size": size, "aria-label": label})
    return forms.CharField(label=label, required=required, max_length=200, widget=widget, **options)


def choice(label: str, choices: Choices = (), **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, widget=forms.Select({"aria-label": label}), **options)


class GridRow(forms.Form):
    """One typed row. A field has the name of the column that it fills, so that a table's fault is shown beside it."""

    # The field to blame for a column of another name.
    blame: ClassVar[dict[str, str]] = {}

    def __init__(self, *args: Any, company: Company, choices: Mapping[str, Choices], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.company = company
        for name, offered in choices.items():
            self.fields[name].choices = [("", ""), *offered]  # type: ignore[attr-defined]

    def table_rows(self) -> Iterable[TableRow]:
        raise NotImplementedError


class _Rows(forms.BaseFormSet):
    def __init__(self, *args: Any, prefilled: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.prefilled = prefilled

    def get_form_kwargs(self, index: int | None) -> dict[str, Any]:
        # Once posted, prefilled cells count as typed. Otherwise a row that was left as it came would be skipped.
        first = index == 0 and not self.is_bound
        return super().get_form_kwargs(index) | ({"initial": self.prefilled} if first else {})


def _source(table: str, rows: Sequence[dict[str, Any]]) -> Source:
    text = StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: " ".join(written(value).split()) for name, value in row.items()} for row in rows)
    return Source(table, text.getvalue().encode())


def _load(typed: Sequence[GridRow], actor: Actor) -> Findings:
    """Puts each fault on its row, and raises Refusal if there is any."""
    by_table: dict[str, list[dict[str, Any]]] = defaultdict(list)
    origins: dict[tuple[str, int], GridRow] = {}
    for form in typed:
        for table, values in form.table_rows():
            origins[f"{table}.csv", _FIRST_LINE + len(by_table[table])] = form
            by_table[table].append(values)
    findings = load(
        [_source(f"{table}.csv", rows) for table, rows in by_table.items()], actor, reason="typed in a form"
    )
    for fault in findings.faults:
        if (fault.place, fault.row) not in origins:
            raise Refusal(fault.text)
        form = origins[fault.place, fault.row]
        field = form.blame.get(fault.column, fault.column)
        form.add_error(field if field in form.fields else None, fault.text)
    # These forms only add. A change has to say whether it has a date, which a record's own page asks.
    for row, result in (pair for results in findings.results.values() for pair in results):
        if result.outcome is Outcome.REVISED:
            text = f"{result.label} is on record with other details ({result.detail}) Change it on its own page."
            origins[row.place, row.number].add_error(None, text)
    if any(form.errors for form in typed):
        raise Refusal("Nothing was saved. Correct the rows that are marked.")
    return findings


def account_choices(company: Company) -> Choices:
    return [(ban, f"{ban}, {name}") for ban, name in company.accounts.values_list("ban", "acna__customer__name")]


def setup_url(company: Company) -> str:
    return reverse("setup", query={"company": company.pk})


def grid_page(
    request: HttpRequest,
    company: Company,
    title: str,
    row: type[GridRow],
    *,
    intro: str,
    submit: str,
    prefilled: dict[str, Any] | None = None,
    choices: Mapping[str, Choices] | None = None,
    questions: forms.Form | None = None,
    answer: Callable[[], None] = lambda: None,
) -> HttpResponse:
    """`questions` stand above the grid, and `answer` saves them. With them, the grid may be left empty."""
    shown = 1 if prefilled else BLANK_ROWS
    grid: Any = forms.formset_factory(
        row, _Rows, extra=shown, max_num=MOST_ROWS, absolute_max=MOST_ROWS, validate_max=True
    )
    rows = grid(
        **posted(request), prefilled=prefilled or {}, form_kwargs={"company": company, "choices": choices or {}}
    )
    form = questions or forms.Form(**posted(request))

    @transaction.atomic
    def save() -> HttpResponse:
        typed = [each for each in rows if each.has_changed()]
        if not (typed or questions):
            raise Refusal("Fill in at least one row.")
        answer()
        findings = _load(typed, actor_of(request)) if typed else Findings()
        for warning in findings.warnings:
            messages.warning(request, warning.text)
        messages.success(request, "Saved.")
        return HttpResponseRedirect(next_url(request) or setup_url(company))

    if request.method == "POST" and all([form.is_valid(), rows.is_valid()]):
        try:
            return previewed(request, save, title)
        except (Refusal, ValidationError) as error:
            show_error(form, error)
    context = {"form": form, "rows": rows, "intro": intro, "submit": submit, "most_rows": MOST_ROWS}
    return page(request, "backoffice/moving_in/grid.html", title, **context)
