"""Queries that a bill run repeats for every account. The ORM takes twice as long to write one as the rest takes."""

from collections.abc import Callable
from datetime import date
from functools import cache
from inspect import signature
from typing import Any, TypeVar

from django.db.models import Expression, Model, QuerySet

M = TypeVar("M", bound=Model)


class Slot(Expression):
    """Stands in a filter for a key or a date that is given later."""

    def __init__(self, position: int) -> None:
        super().__init__()
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        return "%s", (self,)


def prepared(query: Callable[..., QuerySet[M]]) -> Callable[..., list[M]]:
    """`query` is called once, with a `Slot` for each argument. It may not select or prefetch related records."""

    @cache
    def written() -> tuple[type[M], str, tuple[Any, ...]]:
        records = query(*map(Slot, range(len(signature(query).parameters))))
        return records.model, *records.query.sql_with_params()

    def run(*values: int | date) -> list[M]:
        model, sql, parameters = written()
        filled = [values[each.position] if isinstance(each, Slot) else each for each in parameters]
        return list(model._default_manager.raw(sql, filled))

    return run
