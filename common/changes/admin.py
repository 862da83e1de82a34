"""The pages of a record that has a timeline. Its list and its form show today's values."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone

from common.admin import actor_of, form_page, posted
from common.changes import operations
from common.changes.dated import Dated, with_changes
from common.changes.forms import DatedForm, revision_form, withdrawal_form
from common.changes.meaning import MeaningAdmin
from common.changes.queries import changed_values, events_of, steps_of
from common.links import url_of
from common.models import Change, name_of


def _timeline_page(
    request: HttpRequest,
    record: Dated,
    title: str,
    form: forms.Form,
    edit: Callable[[dict[str, Any]], str],
    **wording: Any,
) -> HttpResponse:
    """A form that edits the timeline, and then returns to the record. `edit` gives what to tell the user."""

    def perform(data: dict[str, Any]) -> str:
        messages.success(request, edit(data))
        return url_of(record)

    return form_page(request, title, form, perform, show_effect=True, **wording)


class DatedAdmin(MeaningAdmin):
    form = DatedForm
    change_form_outer_after_template = "changes/timeline.html"

    def routes(self) -> dict[str, Any]:
        return {
            "<int:key>/timeline/start/": self.correct_start,
            "<int:key>/timeline/<str:day>/revise/": self.revise_change,
            "<int:key>/timeline/<str:day>/withdraw/": self.withdraw_change,
        }

    def listed(self, records: Iterable[Dated]) -> list[Dated]:
        today = timezone.localdate()
        return [record.on(today) for record in with_changes(records)]

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        listing.result_list = self.listed(listing.result_list)
        return listing

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if edited := context.get("original"):
            # As stored, for the form may have put what was typed into its own copy.
            record, today = self.model._base_manager.get(pk=edited.pk), timezone.localdate()
            may_change = self.has_change_permission(request, record)
            if not may_change:
                context["adminform"].form.instance = record.on(today)
            context["timeline"] = {
                "steps": steps_of(record, today),
                "events": events_of(record),
                "url": may_change and url_of(record).removesuffix("change/") + "timeline/",
                "today": today,
            }
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not change:
            super().save_model(request, obj, form, change)
            return
        actor, reason = actor_of(request), form.cleaned_data.get("change_reason", "")
        values = {name: getattr(obj, name) for name in form.edited_facts}
        # The form held today's values, which need not be the starting ones.
        for name, value in form.starting.items():
            setattr(obj, name, value)
        if form.changed_from is None:
            operations.correct(obj, form.today, values, actor, reason)
            return
        if {field.name for field in obj._meta.fields} & {*form.changed_data} - values.keys():
            obj.store(actor, reason)
        operations.change_from(obj, form.changed_from, values, actor, reason)
        for later in obj.changes():
            if later.field in values and later.effective > form.changed_from:
                messages.warning(request, f"{later.field_name} changes again on {later.effective}, as it did before.")

    def _changeable(self, request: HttpRequest, key: int) -> Dated:
        record = self.viewed(request, key)
        if not self.has_change_permission(request, record):
            raise PermissionDenied
        return record

    def _changes_on(self, record: Dated, day: str) -> list[Change]:
        if changes := [change for change in record.changes() if change.effective.isoformat() == day]:
            return changes
        raise Http404

    def correct_start(self, request: HttpRequest, key: int) -> HttpResponse:
        record = self._changeable(request, key)
        form = revision_form(record, list(record.DATED), None, **posted(request))

        def correct(data: dict[str, Any]) -> str:
            values = {name: data[name] for name in record.DATED}
            operations.correct(self._changeable(request, key), date.min, values, actor_of(request), data["reason"])
            return "The starting values were corrected."

        intro = "These were always wrong. Each holds until its first change, and those days are re-rated."
        title = f"Correct the starting values of {record}"
        return _timeline_page(request, record, title, form, correct, submit="Correct", intro=intro)

    def revise_change(self, request: HttpRequest, key: int, day: str) -> HttpResponse:
        record = self._changeable(request, key)
        changes = self._changes_on(record, day)
        names, effective = [change.field for change in changes], changes[0].effective
        form = revision_form(record.on(effective), names, effective, **posted(request))

        def revise(data: dict[str, Any]) -> str:
            values = {name: data[name] for name in names}
            operations.revise(changes, data["effective"], values, actor_of(request), data["reason"])
            return "The change was revised."

        intro = "Correct its date or its values. The days that this affects are re-rated."
        title = f"Revise the change to {record} from {effective}"
        return _timeline_page(request, record, title, form, revise, submit="Revise", intro=intro)

    def withdraw_change(self, request: HttpRequest, key: int, day: str) -> HttpResponse:
        record = self._changeable(request, key)
        changes = self._changes_on(record, day)

        def withdraw(data: dict[str, Any]) -> str:
            chosen = [change for change in changes if change.field in data["which"]]
            operations.withdraw(chosen, actor_of(request), data["reason"])
            return "The change was withdrawn."

        intro = "It never happened: the value before it carries on. The change stays in the history."
        form, title = withdrawal_form(changes, **posted(request)), f"Withdraw the change to {record} from {day}"
        return _timeline_page(request, record, title, form, withdraw, submit="Withdraw", intro=intro)


def today_is(model: type[Dated], field: str, values: Iterable[Any]) -> Q:
    """Finds the records whose field has one of these values today."""
    values = list(values)
    texts, changed = set(map(operations.as_text, values)), changed_values(model, field, timezone.localdate())
    starting = Q(**{f"{field}__in": values}) & ~Q(pk__in=changed)
    return starting | Q(pk__in=[key for key, text in changed.items() if text in texts])


def filter_on(model: type[Dated], name: str) -> type[admin.SimpleListFilter]:
    """A list's filter on today's value of a dated field, under the parameter that Django's own filter has."""
    field: Any = model._meta.get_field(name)

    class TodayFilter(admin.SimpleListFilter):
        title = name_of(field)
        parameter_name = f"{name}__id__exact" if field.is_relation else f"{name}__exact"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[Any, str]]:
            if field.is_relation or field.choices:
                return field.get_choices(include_blank=False)
            return [("1", "Yes"), ("0", "No")]

        def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
            if not self.value():
                return queryset
            try:
                value = field.to_python(self.value())
            except ValidationError as error:
                raise IncorrectLookupParameters(error) from None
            values = field.related_model._base_manager.filter(pk=value) if field.is_relation else [value]
            return queryset.filter(today_is(model, name, values))

    return TodayFilter
