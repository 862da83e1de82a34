from argparse import ArgumentParser
from datetime import date
from typing import Any

from common.commands import Command as BaseCommand
from common.fields import validate_day
from common.periods import parse_period
from common.refusals import Refusal
from factors.carriers.models import Account, Company
from rating.bills.run import partner


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise Refusal(f"'{text}' is not a bill date. Write it as 2026-07-20.") from None
    validate_day(day)
    return day


class Command(BaseCommand):
    help = "Draft every account's bill for a usage period, or issue them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="the usage month, as YYYY-MM")
        parser.add_argument("--issue", action="store_true", help="number the bills and make them final")
        parser.add_argument("--bill-date", help="YYYY-MM-DD; today by default")
        parser.add_argument("--company", metavar="OCN", help="only this company")

    def handle(self, *args: Any, **options: Any) -> None:
        period, issue = parse_period(options["period"]), options["issue"]
        bill_date = _day(options["bill_date"]) if options["bill_date"] else None
        companies = Company.objects.filter(ocn=options["company"]) if options["company"] else Company.objects.all()
        if not companies:
            raise Refusal(f"There is no company {options['company'] or 'yet. Load the set-up tables first'}.")
        with partner.started(Account.objects.filter(company__in=companies).count()) as second:
            self._bill(list(companies), period, issue, bill_date, second)

    def _bill(
        self,
        companies: list[Company],
        period: date,
        issue: bool,
        bill_date: date | None,
        second: partner.Partner | None,
    ) -> None:
        # It loads Polars, which must wait until the partner has been started.
        from rating.bills.run import runs

        for company in companies if issue else ():
            runs.check_issue(period, company.local_date(), bill_date)
        failures = []
        for company in companies:
            today = company.local_date()
            outcome = runs.bill_company(
                company, period, today=today, actor=None, issue=issue, bill_date=bill_date, partner=second
            )
            for warning in outcome.warnings:
                if warning != outcome.awaiting:
                    self.warn(warning)
            self.stdout.write(str(outcome))
            failures += [*outcome.failures, *filter(None, [outcome.awaiting])]
        if failures:
            raise Refusal("\n".join(failures))
