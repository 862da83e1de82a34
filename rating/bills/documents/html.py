from collections.abc import Sequence

from django.utils.html import format_html, format_html_join

from common.links import link, ref_url
from rating.bills.documents.statement import Row, Table


def table_html(table: Table) -> str:
    """Built here because an invoice has thousands of cells, and a template loop is slow over them."""
    classes = ["mp-figure" if column in table.figures else "" for column in range(len(table.columns))]
    linked = any(row.line_id for row in table.rows)
    line_url = ref_url("bills.invoiceline:0").replace("/0/", "/{}/")

    def cells(texts: Sequence[str], tag: str = "td") -> str:
        return format_html_join("", f'<{tag} class="{{}}">{{}}</{tag}>', zip(classes, texts, strict=True))

    def why(row: Row) -> str:
        return format_html("<td>{}</td>", link(line_url.format(row.line_id), "Why?")) if linked else ""

    whole = sum(table.widths) + 5 * linked
    return format_html(
        '<table class="mp-table"><colgroup>{}</colgroup><thead><tr>{}</tr></thead><tbody>{}{}</tbody></table>',
        format_html_join("", '<col style="width: {}%">', ((100 * width // whole,) for width in table.widths)),
        cells(table.columns, "th"),
        format_html_join("", "<tr>{}{}</tr>", ((cells(row.cells), why(row)) for row in table.rows)),
        format_html('<tr class="mp-total">{}</tr>', cells(table.total)) if table.total else "",
    )
