"""One form for all of a tariff's terms."""

from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Max

from common.admin import date_field
from common.changes.meaning import MeaningForm
from common.forms import SHORT_NAME, reading
from common.tables import cells
from factors.tariffs import values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.operations import Stated, code_for
from factors.tariffs.queries import rows_in_effect, term_rows, terms_on
from factors.tariffs.term_fields import term_field
from factors.tariffs.terms import LABELS, Terms
from factors.tariffs.typed import same_value
from factors.tariffs.wording import QUESTIONS, by_heading, in_words

# The day from which the FCC's rule prices toll VoIP-PSTN traffic at interstate rates (47 CFR 51.913).
FCC_VOIP_START = date(2011, 12, 29)


class Question(NamedTuple):
    answer: forms.BoundField
    section: forms.BoundField
    # Where the value comes from, if not this tariff, and when it next changes.
    note: str


class NewTariffForm(forms.Form):
    name = forms.CharField(label="The tariff's name", max_length=200, help_text="As on its title page.")
    code = reading(
        forms.SlugField(
            label="Short name",
            max_length=50,
            required=False,
            help_text="Such as acme-tx. Printed where a bill cites the tariff. If blank, one is made from the name.",
            error_messages={"invalid": SHORT_NAME},
        ),
        lambda text: "-".join(cells.lower(text).split()),
    )
    effective = date_field(label="The day that it took effect")

    def clean_code(self) -> str:
        code = self.cleaned_data["code"]
        if Tariff.objects.filter(code=code).exists():
            raise ValidationError("Another tariff has this short name.")
        return code

    def new_tariff(self, concurs_in: Tariff | None = None) -> Tariff:
        name, code, effective = (self.cleaned_data[field] for field in ("name", "code", "effective"))
        return Tariff(name=name, code=code or code_for(name), effective=effective, concurs_in=concurs_in)


class _Questions(forms.Form):
    """Shows the terms of `shown` on a day, or the defaults. `own` is the tariff whose rows it writes, if it exists."""

    voip_rating = forms.ChoiceField(
        label="Does the tariff rate VoIP-PSTN traffic apart, by a PVU?",
        choices=[("yes", "Yes"), ("no", "No")],
        help_text="Nearly all do. With No, a carrier's PVU is ignored.",
    )

    def __init__(self, shown: Tariff | None, own: Tariff | None, day: date, **binding: Any) -> None:
        super().__init__(**binding)
        self.own, self.day = own, day
        self.terms = terms_on(shown, day) if shown else Terms()
        self.rows = term_rows(shown, day) if shown else {}
        later = [row for row in rows_in_effect(shown) if row.effective and row.effective > day] if shown else []
        self.next_rows = {row.name: row for row in reversed(later)}
        for name in LABELS:
            self.fields[name] = term_field(name, getattr(self.terms, name))
            self.fields[f"{name}_section"] = forms.CharField(
                label="Section", max_length=200, required=False, initial=self._citation(name)
            )
        self.fields["voip_rating"].initial = "no" if "voip_start" in self.rows and not self.terms.voip_start else "yes"
        self.fields["voip_start"].initial = self.terms.voip_start or FCC_VOIP_START

    def _citation(self, name: str) -> str:
        row = self.rows.get(name)
        return row.citation if row and row.tariff == self.own else ""

    def _note(self, name: str) -> str:
        row, later, notes = self.rows.get(name), self.next_rows.get(name), []
        if row and row.tariff != self.own:
            notes.append(f"Adopted from {row.tariff} {row.citation}".strip() + ".")
        if name == "voip_start" and self.own and not row:
            notes.append("This is not stated yet, so VoIP rating is off until you save this page.")
        if later:
            notes.append(f"From {later.effective}: {in_words(values.parse(name, later.value))}.")
        return " ".join(notes)

    def _questions(self, names: Iterable[str]) -> list[Question]:
        return [Question(self[name], self[f"{name}_section"], self._note(name)) for name in names]

    @property
    def dozen(self) -> list[Question]:
        return self._questions(QUESTIONS)

    @property
    def folded(self) -> list[tuple[str, list[Question], bool]]:
        """Each heading with its terms, and whether it must stand open to show a fault."""
        groups = {h: self._questions(n for n in names if n not in QUESTIONS) for h, names in by_heading().items()}
        return [(h, group, any(q.answer.errors or q.section.errors for q in group)) for h, group in groups.items()]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("voip_rating") == "no":
            data["voip_start"] = "none"
        elif data.get("voip_start") == "none":
            self.add_error("voip_start", "Give the day on which VoIP rating starts, or answer No above.")
        return data

    def stated(self, name: str) -> Stated:
        return Stated(self.cleaned_data[name], self.cleaned_data[f"{name}_section"])

    def differing(self) -> dict[str, Stated]:
        """The answers that are not as the tariff has them."""
        found = {}
        for name in LABELS:
            stated, value = self.stated(name), values.written(getattr(self.terms, name))
            unanswered = name == "voip_start" and name not in self.rows
            if unanswered or not same_value(name, stated.value, value) or stated.citation != self._citation(name):
                found[name] = stated
        return found


class NewTermsForm(_Questions, NewTariffForm):
    def __init__(self, concurs_in: Tariff | None, day: date, **binding: Any) -> None:
        super().__init__(concurs_in, None, day, **binding)
        self.concurs_in = concurs_in

    def answers(self) -> dict[str, Stated]:
        """A tariff that concurs in another states only its exceptions."""
        asked = {} if self.concurs_in else {name: self.stated(name) for name in QUESTIONS}
        return asked | self.differing()


class TermsForm(_Questions, MeaningForm):
    reason = forms.CharField(label="Reason for this change", max_length=500, required=False)
    seen_revision = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, tariff: Tariff, day: date, **binding: Any) -> None:
        super().__init__(tariff, tariff, day, **binding)
        history = Term.history.filter(tariff_id__in=[each.pk for each in tariff.chain])
        self.revision = f"{day} {tariff.concurs_in_id} {history.aggregate(last=Max('history_id'))['last']}"
        self.fields["seen_revision"].initial = self.revision
        self.changed_from: date | None = None

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if data.get("seen_revision") not in ("", self.revision):
            raise ValidationError(
                "The terms changed while you were editing them. Nothing was saved. Reload the page and edit them again."
            )
        if not self.errors and self.differing():
            self.changed_from = self.change_date()
        return data
