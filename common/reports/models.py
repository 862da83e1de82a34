from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import msgspec
from django.db import models
from django.urls import reverse

from common.jobs.models import Job
from common.reports.writers import written

_READERS: dict[str, Callable[[str], Any]] = {
    "Decimal": Decimal,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
}


def _packed(value: Any) -> Any:
    if isinstance(value, Decimal | date):
        return type(value).__name__, str(value)
    return value if value is None or isinstance(value, int) else written(value)


class Run(models.Model):
    """The rows of a long report, as its job worked them out."""

    job = models.OneToOneField(Job, models.CASCADE, primary_key=True, related_name="+")
    packed_rows = models.BinaryField()

    class Meta:
        default_permissions = ()
        verbose_name_plural = "reports"

    def get_absolute_url(self) -> str:
        return reverse("admin:report_run", args=[self.pk])

    @staticmethod
    def pack(rows: Iterable[Sequence[Any]]) -> bytes:
        return msgspec.msgpack.encode([[_packed(value) for value in row] for row in rows])

    def rows(self) -> list[list[Any]]:
        rows = msgspec.msgpack.decode(self.packed_rows)
        return [[_READERS[v[0]](v[1]) if isinstance(v, list) else v for v in row] for row in rows]
