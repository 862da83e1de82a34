"""One page for every kind of matter: its facts, the steps that it can take next, its files and its history."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse

from audits.matters import letters
from audits.matters.models import Matter
from common.admin import PageAdmin, actor_of, date_field, form_page, page, posted, require
from common.effects.trials import keep
from common.files.downloads import send
from common.links import url_of
from factors.carriers.models import Acna, Company

_PRINTED = "Printed in the letter."


class PartiesForm(forms.Form):
    """The start of a form that opens a matter."""

    company = forms.ModelChoiceField(Company.objects.all())
    acna = forms.ModelChoiceField(Acna.objects.select_related("customer"), label="Customer's ACNA")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["acna"].label_from_instance = lambda acna: f"{acna} ({acna.customer})"  # type: ignore[attr-defined]
        companies = list(Company.objects.all()[:2])
        if len(companies) == 1:
            self.fields["company"].initial = companies[0]
        for name in ("requested", "notice"):
            if companies and name in self.fields:
                self.fields[name].initial = companies[0].local_date()


class StepForm(forms.Form):
    """A field has the name of the operation's argument, and starts with the matter's value of that name."""

    def __init__(self, matter: Any, **kwargs: Any) -> None:
        initial = {name: getattr(matter, name, None) for name in self.base_fields}
        super().__init__(initial=initial | {"day": matter.company.local_date()}, **kwargs)


class DayForm(StepForm):
    day = date_field(happened=True, label="Date")


class ReasonStep(StepForm):
    reason = forms.CharField(max_length=300)


class LetterForm(forms.Form):
    ASKED = ("records_from", "records_through", "records_asked")

    day = date_field(happened=True, label="Dated")
    records_from = date_field(label="Records from", help_text=_PRINTED)
    records_through = date_field(label="Records through", help_text=_PRINTED)
    records_asked = forms.CharField(
        label="Records asked for", max_length=2000, widget=forms.Textarea({"rows": 4}), help_text=_PRINTED
    )
    remarks = forms.CharField(
        label="A further paragraph",
        max_length=5000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text=_PRINTED,
    )
    to = forms.CharField(
        label="Email it to", max_length=2000, required=False, help_text="Leave it blank to keep a letter that you post."
    )

    def __init__(self, matter: Matter, usual_records: str, **kwargs: Any) -> None:
        """`usual_records` is blank for a letter that asks for none."""
        account = matter.find_account()
        asked = dict(zip(self.ASKED, (*matter.records_period, matter.records_asked or usual_records), strict=True))
        initial = {"day": matter.company.local_date(), "to": account.contact_email if account else ""}
        super().__init__(initial=initial | asked, **kwargs)
        for name in self.ASKED:
            if not (usual_records and hasattr(matter, name)):
                del self.fields[name]


@dataclass(frozen=True, slots=True)
class Step:
    title: str
    permission: str
    applies: Callable[[Any], object]
    form: type[StepForm]
    operation: Callable[..., object]
    intro: str = ""
    template: str = "common/form.html"
    # A status at which the step has been taken already, and what it is called then.
    again: tuple[str, str] = ("", "")
    # Whether it can reach issued bills, and so shows its effect on them first.
    show_effect: bool = False

    def title_for(self, matter: Matter) -> str:
        return self.again[1] if matter.status == self.again[0] else self.title


class MatterAdmin(PageAdmin):
    list_select_related = ["company", "acna__customer"]
    search_fields = ["=acna__code", "acna__customer__name"]
    steps: ClassVar[dict[str, Step]]
    opening_form: ClassVar[type[PartiesForm]]
    opening_title: ClassVar[str]

    def open(self, request: HttpRequest, data: dict[str, Any]) -> Matter:
        raise NotImplementedError

    def facts(self, matter: Any) -> Iterable[tuple[str, object]]:
        """A blank one is left out."""
        raise NotImplementedError

    def wording(self, matter: Any) -> tuple[str, Sequence[str]]:
        """The letter's title and paragraphs."""
        wording = self.letter_wording(matter)
        return wording.title, wording.paragraphs

    def letter_wording(self, matter: Any) -> letters.Wording:
        raise NotImplementedError

    def records_to_ask(self, matter: Any) -> str:
        """Those that the tariff names. Blank if the letter at this step asks for none."""
        return ""

    @admin.display(ordering="acna__customer__name")
    def customer(self, matter: Matter) -> str:
        return f"{matter.acna.customer} ({matter.acna})"

    def routes(self) -> dict[str, Any]:
        return {
            "<int:key>/do/<slug:name>/": self.step,
            "<int:key>/letter/": self.letter,
            "<int:key>/letter/send/": self.send_letter,
        }

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(self._add_permission)

    @property
    def _add_permission(self) -> str:
        return f"{self.opts.app_label}.add_{self.opts.model_name}"

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, self._add_permission)
        form = self.opening_form(initial=request.GET.dict(), **posted(request))
        title = self.opening_title
        return form_page(request, title, form, lambda data: url_of(self.open(request, data)), submit=title)

    def _buttons(self, request: HttpRequest, matter: Matter) -> Iterator[tuple[str, str]]:
        prefix = f"admin:{self.opts.app_label}_{self.opts.model_name}"
        for name, step in self.steps.items():
            if request.user.has_perm(step.permission) and step.applies(matter):
                yield step.title_for(matter), reverse(f"{prefix}_step", args=[matter.pk, name])
        if request.user.has_perm(letters.PERMISSION):
            yield "Send the letter", reverse(f"{prefix}_send_letter", args=[matter.pk])
        yield "Preview the letter", reverse(f"{prefix}_letter", args=[matter.pk])

    def show(self, request: HttpRequest, record: Matter) -> HttpResponse:
        return page(
            request,
            "matters/matter.html",
            str(record),
            matter=record,
            late=record.is_open and record.due < record.company.local_date(),
            facts=[(name, value) for name, value in self.facts(record) if value not in (None, "")],
            buttons=list(self._buttons(request, record)),
            revisions=record.history.select_related("history_user").order_by("history_id"),
            opts=self.opts,
            original=record,
        )

    def step(self, request: HttpRequest, key: int, name: str) -> HttpResponse:
        matter = self.viewed(request, key)
        if name not in self.steps:
            raise Http404
        step = self.steps[name]
        require(request, step.permission)

        def perform(data: dict[str, Any]) -> str:
            # A step that shows its effect on its own page may still need a second person's approval.
            keep(
                lambda: step.operation(matter, actor=actor_of(request), **data),
                f"{step.title}: {matter}",
                actor_of(request),
            )
            messages.success(request, f"{matter}: {matter.get_status_display()}.")
            return url_of(matter)

        form, intro = step.form(matter, **posted(request)), f"{matter}. {step.intro}"
        title = step.title_for(matter)
        shown: dict[str, Any] = {"template": step.template, "show_effect": step.show_effect, "matter": matter}
        return form_page(request, title, form, perform, submit=title, intro=intro, **shown)

    def letter(self, request: HttpRequest, key: int) -> HttpResponseBase:
        """As it would be written today. Nothing is kept."""
        matter = self.viewed(request, key)
        pdf = letters.render(matter, self.letter_wording(matter), matter.company.local_date())
        return send(request, f"{self.opts.model_name}-{matter.pk}-{matter.acna}.pdf", pdf, str(matter))

    def send_letter(self, request: HttpRequest, key: int) -> HttpResponse:
        matter = self.viewed(request, key, letters.PERMISSION)
        form = LetterForm(matter, self.records_to_ask(matter), **posted(request))

        @transaction.atomic
        def perform(data: dict[str, Any]) -> str:
            asked = {name: data.pop(name) for name in LetterForm.ASKED if name in data}
            if asked:
                letters.ask_for(matter, actor=actor_of(request), **asked)
            letter = letters.send_letter(matter, self.letter_wording(matter), actor=actor_of(request), **data)
            emailed = ", and is being emailed" if data["to"] else ". Open it under Letters to print or email it"
            messages.success(request, f"The letter of {letter.date} is kept{emailed}.")
            return url_of(matter)

        wording = self.letter_wording(matter)
        context: dict[str, Any] = {"template": "matters/letter.html", "wording": wording, "intro": f"{matter}."}
        return form_page(request, "Send the letter", form, perform, submit="Keep and send the letter", **context)
