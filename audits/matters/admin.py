"""One page for every kind of matter: its facts, the steps that it can take next, its files and its history."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse

from audits.matters.models import Matter
from common.admin import PageAdmin, actor_of, date_field, form_page, page, posted, require
from common.files.downloads import send
from common.links import url_of
from factors.carriers.models import Acna, Company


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
        raise NotImplementedError

    @admin.display(ordering="acna__customer__name")
    def customer(self, matter: Matter) -> str:
        return f"{matter.acna.customer} ({matter.acna})"

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/do/<slug:name>/": self.step, "<int:key>/letter/": self.letter}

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
        yield "Letter", reverse(f"{prefix}_letter", args=[matter.pk])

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
            step.operation(matter, actor=actor_of(request), **data)
            messages.success(request, f"{matter}: {matter.get_status_display()}.")
            return url_of(matter)

        form, intro = step.form(matter, **posted(request)), f"{matter}. {step.intro}"
        title = step.title_for(matter)
        return form_page(request, title, form, perform, submit=title, intro=intro, template=step.template)

    def letter(self, request: HttpRequest, key: int) -> HttpResponseBase:
        from common.pdf import Document

        matter = self.viewed(request, key)
        company, customer = matter.company, matter.acna.customer
        title, paragraphs = self.wording(matter)
        document = Document(title, str(matter))
        document.text(title, "title")
        document.columns(
            f"From\n{company.name}\nOCN {company.ocn}\n{company.address}",
            f"To\n{customer.name}\nACNA {matter.acna}\n{customer.address}",
        )
        reply = f"Please reply to {company.email}." if company.email else ""
        for paragraph in filter(None, (str(company.local_date()), *paragraphs, reply, f"Sincerely,\n{company.name}")):
            document.text(paragraph)
        return send(request, f"{self.opts.model_name}-{matter.pk}-{matter.acna}.pdf", document.render(), str(matter))
