"""The rates that the shipped tariffs print."""

from django.db import transaction

from factors.tariffs.models import Tariff
from factors.tariffs.shipped import REASON, documents
from rating.rates.models import MIRROR, Rate


@transaction.atomic
def install() -> None:
    for code, document in documents().items():
        tariff = Tariff.objects.filter(code=code).first()
        if tariff is None or Rate.history.filter(tariff_id=tariff.pk).exists():
            continue
        for row in document.get("rates", []):
            fields = {"jurisdiction": "intrastate", "unit": "minute", **row}
            if row["rate"] == MIRROR:
                fields |= {"rate": None, "mirrors_interstate": True}
            Rate(tariff=tariff, **fields).store(None, REASON)
