"""The tariffs that come with Meetpoint, from the files in `data/`."""

import tomllib
from pathlib import Path
from typing import Any

from django.db import transaction

from factors.tariffs import values
from factors.tariffs.models import Tariff, Term
from factors.tariffs.terms import LABELS, Terms

REASON = "Shipped with Meetpoint"


def documents() -> dict[str, dict[str, Any]]:
    files = sorted((Path(__file__).parent / "data").glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}


@transaction.atomic
def install() -> None:
    """Add each tariff and term that this database has never had, so that an administrator's changes are kept."""
    for code, document in documents().items():
        if not Tariff.history.filter(code=code).exists():
            Tariff(code=code, **document["tariff"]).store(None, REASON)
        shipped = Tariff.history.filter(code=code, history_change_reason=REASON).values("id")
        if tariff := Tariff.objects.filter(pk__in=shipped).first():
            _add_terms(tariff, document["terms"])


def _add_terms(tariff: Tariff, stated: dict[str, Any]) -> None:
    had = set(Term.history.filter(tariff_id=tariff.pk).values_list("name", flat=True))
    for name in (name for name in LABELS if name not in had):
        assumed = {"value": values.written(getattr(Terms(), name)), "source": Term.Source.ASSUMED}
        rows = stated.get(name, assumed)
        for row in rows if isinstance(rows, list) else [rows]:
            Term(tariff=tariff, name=name, **row).store(None, REASON)
