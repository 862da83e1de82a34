from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.paginator import Paginator
from django.db.models import Max
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone

from backoffice.parallel.models import OtherBillLine
from backoffice.parallel.queries import Compared, parallel_run
from backoffice.parallel.tables import OtherBills
from common.admin import PeriodFilter, RecordAdmin, actor_of, form_page, page, posted, require
from common.fields import PeriodFormField
from common.money import ZERO
from common.periods import add_months, period_of
from common.refusals import Refusal
from common.tables import limits
from common.tables.operations import load
from common.tables.sheets import Source
from common.vocabulary import counted
from factors.carriers.models import Company

ROWS_SHOWN, FAULTS_SHOWN = 100, 20


class WhichForm(forms.Form):
    company = forms.ModelChoiceField(Company.objects.all(), required=False, empty_label="All companies")
    period = PeriodFormField()


class UploadForm(forms.Form):
    file = forms.FileField(
        label="The other system's bill lines",
        help_text="A CSV file or workbook with ban, period and amount. "
        "Add end_office, direction, jurisdiction, element and quantity where the other system has them.",
    )


def compare_url(period: date) -> str:
    return reverse("admin:parallel_otherbillline_compare", query={"period": f"{period:%Y-%m}"})


def _totals(rows: list[Compared]) -> dict[str, Any]:
    drafted = [each.row for each in rows if each.drafted]
    causes = [row.causes for row in drafted if row.causes]
    return {
        "compared": len(drafted),
        "agreeing": sum(not row.difference for row in drafted),
        "theirs": sum((row.theirs for row in drafted), ZERO),
        "ours": sum((row.ours for row in drafted), ZERO),
        "difference": sum((row.difference for row in drafted), ZERO),
        "causes": [sum(part, ZERO) for part in zip(*causes, strict=True)],
    }


@admin.register(OtherBillLine)
class OtherBillLineAdmin(RecordAdmin):
    list_display = ["__str__", "quantity"]
    list_select_related = ["account"]
    list_filter = [PeriodFilter]
    search_fields = ["account__ban", "end_office", "element"]
    autocomplete_fields = ["account"]

    def routes(self) -> dict[str, Any]:
        return {"compare/": self.compare, "upload/": self.upload, "remove/": self.remove}

    def _which(self, request: HttpRequest) -> WhichForm:
        latest = OtherBillLine.objects.aggregate(last=Max("period"))["last"]
        return WhichForm({"period": latest or add_months(period_of(timezone.localdate()), -1)} | request.GET.dict())

    def compare(self, request: HttpRequest) -> HttpResponse:
        require(request, "parallel.view_otherbillline", "bills.view_invoice")
        form = self._which(request)
        context: dict[str, Any] = {}
        if form.is_valid():
            rows = parallel_run(form.cleaned_data["period"], form.cleaned_data["company"])
            shown = Paginator(rows, ROWS_SHOWN).get_page(request.GET.get("p"))
            context = {"period": form.cleaned_data["period"], "shown": shown, "totals": _totals(rows)}
        return page(request, "backoffice/parallel.html", "Parallel run", form=form, **context)

    def upload(self, request: HttpRequest) -> HttpResponse:
        """With no preview, as these lines change no bill."""
        require(request, *OtherBills.permissions())

        def perform(data: dict[str, Any]) -> str:
            source = Source(data["file"].name, data["file"].read(limits.FILE_BYTES + 1))
            findings = load([source], actor_of(request), chosen=OtherBills, most_rows=limits.PAGE_ROWS)
            if findings.faults:
                raise forms.ValidationError([str(fault) for fault in findings.faults[:FAULTS_SHOWN]])
            periods = [row.values["period"] for row, _ in findings.results.get(OtherBills.name, ())]
            if not periods:
                raise Refusal(f"{source.name} has no bill lines.")
            for warning in findings.warnings[:FAULTS_SHOWN]:
                messages.warning(request, str(warning))
            return compare_url(max(periods))

        form = UploadForm(**posted(request))
        return form_page(request, "Load the other system's bills", form, perform, submit="Load and compare")

    def remove(self, request: HttpRequest) -> HttpResponse:
        require(request, "parallel.delete_otherbillline")
        which = self._which(request)
        if not which.is_valid():
            return HttpResponseRedirect(reverse("admin:parallel_otherbillline_compare"))
        period, company = which.cleaned_data["period"], which.cleaned_data["company"]
        lines = OtherBillLine.objects.filter(period=period, **({"account__company": company} if company else {}))

        def perform(data: dict[str, Any]) -> str:
            lines.delete()
            return compare_url(period)

        intro = f"This removes {counted(lines.count(), 'line')} of theirs for {period:%B %Y}. No bill of ours changes."
        form = forms.Form(**posted(request))
        return form_page(request, "Remove the other system's lines", form, perform, submit="Remove them", intro=intro)
