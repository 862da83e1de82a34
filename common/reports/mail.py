from collections.abc import Mapping, Sequence
from datetime import date

from common.mail import Message, send_mail
from common.refusals import Refusal
from common.reports.registry import report_named
from common.reports.writers import xlsx_bytes


def reports_message(
    names: Sequence[str], period: date, recipients: Sequence[str], today: date, filters: Mapping[str, str] | None = None
) -> Message:
    """With a workbook that has a sheet for each report.

    Every report must take the `filters`, so that one company's message never holds another's rows.
    """
    if not names or not recipients:
        raise Refusal("Name at least one report and one recipient.")
    chosen, month = [report_named(name) for name in names], f"{period:%Y-%m}"
    workbook = xlsx_bytes([report.sheet({**(filters or {}), "period": month}, today) for report in chosen])
    scope = ", ".join([month, *(f"{name} {value}" for name, value in (filters or {}).items())])
    body = "\n".join(["The attached workbook holds:", "", *(f"- {r.title}: {r.description}" for r in chosen), ""])
    return Message(
        recipients, f"Meetpoint reports for {scope}", body, attachments=[(f"reports-{month}.xlsx", workbook)]
    )


def email_reports(
    names: Sequence[str], period: date, recipients: Sequence[str], today: date, filters: Mapping[str, str] | None = None
) -> bool:
    """Send that message now. False if it only went to the outbox folder."""
    message = reports_message(names, period, recipients, today, filters)
    return send_mail(message.to, message.subject, message.body, attachments=message.attachments)
