"""The base of every admin page."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils.http import url_has_allowed_host_and_scheme
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import ModelAdmin
from unfold.widgets import UnfoldAdminTextInputWidget

from common.effects.confirming import previewed
from common.fields import PeriodField, PeriodFormField, validate_day, validate_happened
from common.forms import as_in_tables, reading
from common.models import Actor, Record, messages_of
from common.periods import parse_period
from common.refusals import Refusal
from common.reports.lists import ExportMixin
from common.tables import cells


def actor_of(request: HttpRequest) -> Actor:
    return request.user if request.user.is_authenticated else None


def require(request: HttpRequest, *permissions: str) -> None:
    if not request.user.has_perms(permissions):
        raise PermissionDenied


def next_url(request: HttpRequest) -> str:
    """Where `next` asks to go after a form. Blank unless that is a page of ours."""
    url = request.GET.get("next", "")
    return url if url_has_allowed_host_and_scheme(url, allowed_hosts=None) else ""


def page(request: HttpRequest, template: str, title: str, **context: Any) -> TemplateResponse:
    return TemplateResponse(request, template, {**admin.site.each_context(request), "title": title, **context})


def show_error(form: forms.BaseForm, error: Refusal | ValidationError) -> None:
    """Beside its own field, where the form has that."""
    by_field = (
        error.update_error_dict({}) if isinstance(error, ValidationError) else {"": [ValidationError(str(error))]}
    )
    visible = {field.name for field in form.visible_fields()}
    for name, parts in by_field.items():
        form.add_error(name if name in visible else None, ValidationError(parts))


def form_page(
    request: HttpRequest,
    title: str,
    form: forms.Form,
    perform: Callable[[dict[str, Any]], str],
    *,
    submit: str,
    intro: str = "",
    template: str = "common/form.html",
    show_effect: bool = False,
    **context: Any,
) -> HttpResponse:
    """Ask, then act on POST. `perform` returns the URL to go to; a refusal is shown on the form.

    With `show_effect`, an edit that reaches issued bills is confirmed first, and `perform` may be called twice.
    """

    def act() -> HttpResponse:
        return HttpResponseRedirect(perform(form.cleaned_data))

    if request.method == "POST" and form.is_valid():
        try:
            return previewed(request, act, title) if show_effect else act()
        except (Refusal, ValidationError) as error:
            show_error(form, error)
    return page(request, template, title, form=form, submit=submit, intro=intro, **context)


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=300)


def date_field(happened: bool = False, **kwargs: Any) -> forms.DateField:
    """With the browser's own date picker. The date of something that has `happened` cannot be in the future."""
    validators = [validate_day, validate_happened] if happened else [validate_day]
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return reading(forms.DateField(widget=widget, validators=validators, **kwargs), cells.day)


def posted(request: HttpRequest) -> dict[str, Any]:
    """Arguments that bind a form on POST, even a form with no fields."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


class BaseAdmin(ExportMixin, ModelAdmin):
    list_per_page = 50
    # Django's own bulk deletion would skip the question of whether a bill has used each row.
    actions = None

    def routes(self) -> dict[str, Callable[..., HttpResponseBase]]:
        """Pages of this model's own. Each is named `admin:<app>_<model>_<the view's name>`."""
        return {}

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        own = [
            path(route, self.admin_site.admin_view(view), name=f"{prefix}_{view.__name__}")
            for route, view in self.routes().items()
        ]
        return [*own, *super().get_urls()]

    def viewed(self, request: HttpRequest, key: object, permission: str = "") -> Any:
        """The record for a page of our own, if the user may view it and has that permission too."""
        if not self.has_view_permission(request) or (permission and not request.user.has_perm(permission)):
            raise PermissionDenied
        if (record := self.get_object(request, str(key))) is None:
            raise Http404
        return record

    def formfield_for_dbfield(self, db_field: models.Field, request: HttpRequest, **kwargs: Any) -> Any:
        if isinstance(db_field, PeriodField):
            return PeriodFormField(
                label=str(db_field.verbose_name).capitalize(),
                help_text=db_field.help_text,
                required=not db_field.blank,
                widget=UnfoldAdminTextInputWidget,
            )
        return as_in_tables(db_field, super().formfield_for_dbfield(db_field, request, **kwargs))


class ReadOnlyAdmin(BaseAdmin):
    """For rows that only operations write."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class PageAdmin(ReadOnlyAdmin):
    """Shows a record on a page of its own, in place of a form."""

    def show(self, request: HttpRequest, record: Any) -> HttpResponse:
        raise NotImplementedError

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method == "POST":
            raise PermissionDenied
        return self.show(request, self.viewed(request, object_id))


class RecordForm(forms.ModelForm):
    """Asks why a record is changing, and refuses an edit made from a stale copy."""

    reason_required = False
    change_reason = forms.CharField(
        label="Reason for this change", required=False, max_length=500, widget=UnfoldAdminTextInputWidget
    )
    seen_revision = forms.CharField(required=False, widget=forms.HiddenInput, label="")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        record = self.instance
        if record.pk and self.is_bound:
            # The admin's transaction holds this lock until the save, so two edits take turns.
            type(record)._base_manager.select_for_update().filter(pk=record.pk).exists()
        self.latest = record.history.order_by("-history_id").first() if record.pk else None
        self.fields["seen_revision"].initial = self.latest and self.latest.history_id
        if not record.pk:
            self.fields["change_reason"].label = "Note"
        elif self.reason_required or record.pinned:
            self.fields["change_reason"].required = True

    def clean(self) -> dict[str, Any] | None:
        seen = self.cleaned_data.get("seen_revision")
        if self.latest and seen and seen != str(self.latest.history_id):
            raise ValidationError(
                f"{self.latest.history_user or 'A file load'} changed this record while you were editing it. "
                "Nothing was saved. Reload the page to see that change, then make yours again."
            )
        return super().clean()


def _back(request: HttpRequest) -> HttpResponseRedirect | None:
    return HttpResponseRedirect(url) if (url := next_url(request)) else None


class RecordAdmin(SimpleHistoryAdmin, BaseAdmin):
    form = RecordForm

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        extra = ("change_reason", "seen_revision")
        fieldsets = [
            (name, {**options, "fields": [field for field in options["fields"] if field not in extra]})
            for name, options in super().get_fieldsets(request, obj)
        ]
        editable = self.has_change_permission(request, obj) if obj else self.has_add_permission(request)
        return [*fieldsets, (None, {"fields": extra})] if editable else fieldsets

    def save_record(self, record: Any, actor: Actor, reason: str) -> None:
        """Override to call the app's own operation."""
        record.store(actor, reason)

    def save_model(self, request: HttpRequest, obj: Record, form: forms.ModelForm, change: bool) -> None:
        self.save_record(obj, actor_of(request), form.cleaned_data.get("change_reason", ""))

    def response_post_save_add(self, request: HttpRequest, obj: Record) -> HttpResponseRedirect:
        return _back(request) or super().response_post_save_add(request, obj)

    def response_post_save_change(self, request: HttpRequest, obj: Record) -> HttpResponseRedirect:
        return _back(request) or super().response_post_save_change(request, obj)

    def changeform_view(self, request: HttpRequest, object_id: Any = None, *args: Any, **kwargs: Any) -> HttpResponse:
        view = partial(super().changeform_view, request, object_id, *args, **kwargs)
        return self._edit(request, view, "Change" if object_id else "Add")

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self._edit(request, partial(super().delete_view, request, *args, **kwargs), "Delete")

    def _edit(self, request: HttpRequest, view: Callable[[], HttpResponse], verb: str) -> HttpResponse:
        try:
            return previewed(request, view, f"{verb} {self.opts.verbose_name}")
        except (Refusal, ValidationError) as error:
            for message in messages_of(error):
                messages.error(request, message)
            return HttpResponseRedirect(request.get_full_path())

    def has_delete_permission(self, request: HttpRequest, obj: Record | None = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.pinned)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        # A user's name would link to a page that only a superuser may open.
        return super().history_view(request, object_id, {"admin_user_view": "", **(extra_context or {})})

    def history_form_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        # simple-history would let a view-only user revert by POST, even with revert disabled.
        if request.method not in ("GET", "HEAD"):
            raise PermissionDenied
        return super().history_form_view(request, *args, **kwargs)


class PeriodFilter(admin.SimpleListFilter):
    title = parameter_name = "period"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        periods = model_admin.model.objects.order_by("-period").values_list("period", flat=True).distinct()
        return [(f"{period:%Y-%m}", f"{period:%Y-%m}") for period in periods]

    def has_output(self) -> bool:
        return True

    def queryset(self, request: HttpRequest, queryset: models.QuerySet) -> models.QuerySet:
        try:
            return queryset.filter(period=parse_period(text)) if (text := self.value()) else queryset
        except Refusal as refusal:
            raise IncorrectLookupParameters(refusal) from None
