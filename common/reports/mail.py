from collections.abc import Mapping, Sequence
from datetime import date

from django.core.mail import EmailMessage

from common.refusals import Refusal
from common.reports.downloads import file_of
from common.reports.registry import report_named


def email_reports(
    names: Sequence[str], period: date, recipients: Sequence[str], today: date, filters: Mapping[str, str] | None = None
) -> None:
    """One message, with a workbook that has a sheet for each report. Every report must take the `filters`."""
    if not names or not recipients:
        raise Refusal("Name at least one report and one recipient.")
    chosen = [report_named(name) for name in names]
    given = {**(filters or {}), "period": f"{period:%Y-%m}"}
    subject = " ".join(f"Meetpoint reports for {', '.join(reversed(given.values()))}".split())
    body = "\n".join(["The attached workbook holds:", "", *(f"- {r.title}: {r.description}" for r in chosen), ""])
    message = EmailMessage(subject, body, to=list(recipients))
    message.attach(*file_of([report.sheet(given, today) for report in chosen], f"reports-{period:%Y-%m}", "xlsx"))
    message.send()
