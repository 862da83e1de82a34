"""Tables going out, in the form that they load."""

from collections.abc import Iterable

from common.reports import writers
from common.reports.writers import Kind, Sheet
from common.tables import cells
from common.tables.table import Column, Table

_SHAPES: dict[object, tuple[Kind, str]] = {
    cells.day: (Kind.DATE, "A date."),
    cells.period: (Kind.PERIOD, "A month, such as 2026-06."),
    cells.whole: (Kind.INTEGER, "A whole number."),
    cells.number: (Kind.DECIMAL, "A number."),
    cells.percent: (Kind.DECIMAL, "A percentage, such as 40."),
    cells.whole_percent: (Kind.INTEGER, "A whole percentage, such as 40."),
    cells.yes_no: (Kind.TEXT, "Yes or no."),
}


def _shape(column: Column) -> tuple[Kind, str]:
    if isinstance(column.parse, cells.OneOf):
        return Kind.TEXT, f"One of: {', '.join(column.parse.words)}."
    return (
        (Kind.DECIMAL, "") if isinstance(column.parse, cells.NumberOr) else _SHAPES.get(column.parse, (Kind.TEXT, ""))
    )


def template(table: type[Table]) -> Sheet:
    return Sheet(table.name, [writers.Column(column.name, _shape(column)[0]) for column in table.columns], [])


def export(table: type[Table]) -> Sheet:
    rows = ([values.get(column.name) for column in table.columns] for values in table().export())
    return Sheet(table.name, template(table).columns, rows)


def guide(table: type[Table]) -> Iterable[tuple[Column, str]]:
    """Each column, with what to write in it."""
    for column in table.columns:
        field = table.model_field(column)
        yield column, f"{_shape(column)[1]} {column.help or (field.help_text if field else '')}".strip()
