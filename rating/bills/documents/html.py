from collections.abc import Sequence

from django.utils.html import format_html, format_html_join

from common.links import link, ref_url
from rating.bills.documents.tables import Role, Row, Table

_UNBROKEN = ("Date", "Dates", "Due", "Traffic")
_ROW_CLASSES = {Role.LINE: "", Role.GROUP: "mp-group", Role.PART: "mp-part", Role.SUBTOTAL: "mp-subtotal"}


def table_html(table: Table) -> str:
    """Built here because an invoice has thousands of cells, and a template loop is slow over them."""
    count = len(table.columns)
    classes = [
        "mp-figure" if column in table.figures else "mp-date" if name in _UNBROKEN else ""
        for column, name in enumerate(table.columns)
    ]
    if count - 1 in table.figures:
        classes[-1] += " mp-amount"
    linked = any(row.line_id for row in table.rows)
    line_url = ref_url("bills.invoiceline:0").replace("/0/", "/{}/")

    def cells(texts: Sequence[str], tag: str = "td") -> str:
        if len(texts) == count:
            return format_html_join("", f'<{tag} class="{{}}">{{}}</{tag}>', zip(classes, texts, strict=True))
        if len(texts) == 1:
            return format_html('<th colspan="{}" scope="rowgroup">{}</th>', count, *texts)
        return format_html('<td colspan="{}">{}</td><td class="mp-figure mp-amount">{}</td>', count - 1, *texts)

    def why(row: Row) -> str:
        return format_html("<td>{}</td>", link(line_url.format(row.line_id), "Why?")) if row.line_id else ""

    whole = sum(table.widths) * (1.06 if linked else 1)
    return format_html(
        '<div class="mp-scroll" tabindex="0"><table class="mp-table mp-amounts{}"><colgroup>{}</colgroup>'
        "<thead><tr>{}</tr></thead><tbody>{}{}</tbody></table></div>",
        " mp-linked" if linked else "",
        format_html_join("", '<col style="width: {}%">', ((int(100 * width / whole),) for width in table.widths)),
        cells(table.columns, "th") if table.rows else "",
        format_html_join(
            "", '<tr class="{}">{}{}</tr>', ((_ROW_CLASSES[row.role], cells(row.cells), why(row)) for row in table.rows)
        ),
        format_html('<tr class="mp-total">{}</tr>', cells(table.total)) if table.total else "",
    )
