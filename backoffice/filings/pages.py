"""The quarterly board, and an account's factors."""

from collections import Counter

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from backoffice.filings import board as quarterly
from backoffice.filings.answers import SUBJECTS, AccountFactors, company_rules
from backoffice.filings.chart import chart, stretches
from backoffice.filings.forms import BoardForm, FactorsForm
from backoffice.filings.models import Reminder
from backoffice.filings.queries import on_file_at_issue
from common.admin import page, require
from common.periods import DAY, add_months, next_quarter, period_of
from common.vocabulary import Factor
from factors.carriers.models import Account
from factors.filings.queries import spans_of_account
from factors.filings.schedule import quarter_name

VIEW = "filings.view_filing"
CHART_MONTHS = 36


def board(request: HttpRequest) -> HttpResponse:
    require(request, VIEW)
    form = BoardForm(request.GET, label_suffix="")
    form.is_valid()
    chosen = form.cleaned_data
    rows = quarterly.board(chosen.get("day"), chosen.get("company"), chosen.get("factor") or Factor.PIU)
    counts = Counter(row.status.value for row in rows)
    counts.update("lapsed" if row.lapsed else "about to lapse" for row in rows if row.lapsed or row.lapses_soon)
    shown = Paginator(rows, 100).get_page(request.GET.get("p"))
    quarter = quarter_name(rows[0].day) if rows else ""
    reminded = dict(Reminder.objects.filter(quarter=quarter).order_by("id").values_list("account", "sent_on"))
    lines = [(row, reminded.get(row.account.pk) if row.factor == Factor.PIU else None) for row in shown]
    title = f"Filings for {quarter}" if quarter else "Quarterly filings"
    return page(
        request,
        "backoffice/filings/board.html",
        title,
        form=form,
        counts=list(counts.items()),
        shown=shown,
        lines=lines,
    )


def factors(request: HttpRequest, key: int) -> HttpResponse:
    require(request, VIEW)
    account = get_object_or_404(Account.objects.select_related("company__tariff", "acna__customer"), pk=key)
    known = AccountFactors(company_rules(account.company), account, spans_of_account(account))
    form = FactorsForm(request.GET, account, known.carriers, request.user.has_perm("bills.view_invoice"))
    form.is_valid()
    chosen = form.cleaned_data
    day = chosen.get("day") or max(account.company.local_date(), account.start)
    subject = SUBJECTS[chosen.get("subject") or 0]
    last = add_months(next_quarter(max(day, account.start)), 3) - DAY
    first = max(account.start, add_months(period_of(last), -CHART_MONTHS))
    series = stretches(known, chosen.get("carrier", ""), subject, first, last)
    invoice = chosen.get("invoice")
    return page(
        request,
        "backoffice/filings/factors.html",
        f"Factors of {account}",
        account=account,
        form=form,
        day=day,
        company=account.company.on(day),
        subject=subject.name,
        answers=known.grouped(day),
        chart=chart(series, day),
        series=zip(("PIU", "Effective PVU"), series, strict=True),
        invoice=invoice,
        on_file=on_file_at_issue(invoice) if invoice else None,
    )
