"""An element as people read it, in the admin's lists."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin

from common.vocabulary import label


@admin.display(description="Element", ordering="element")
def element_column(record: Any) -> str:
    return label(record.element)


class ElementFilter(admin.AllValuesFieldListFilter):
    def choices(self, changelist: Any) -> Iterator[Any]:
        for choice in super().choices(changelist):
            yield {**choice, "display": label(str(choice["display"]))}
