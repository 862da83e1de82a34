"""The clerk's pages: balances, one account, one entry, and their forms."""

from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from common.admin import actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.letters.models import Letter
from common.links import ref_url, url_of
from common.periods import add_months, period_of
from common.refusals import Refusal
from factors.carriers.models import Account, Company
from factors.tariffs.queries import terms_on
from rating.receivables import deposits
from rating.receivables.admin.actions import ON_ACCOUNT, ON_ENTRY, RECORD, Action, Books
from rating.receivables.admin.forms import StatementForm
from rating.receivables.aging import BUCKETS, aging, overdue
from rating.receivables.allocation import allocate, standing, standing_of
from rating.receivables.faces import total
from rating.receivables.models import Entry, Kind, Notice
from rating.receivables.queries import in_dispute, ledger
from rating.receivables.remittances import likely_repeats, oversized, remittance_of
from rating.receivables.statements import Statement, statement
from rating.receivables.terms import tariff_on

VIEW = "receivables.view_entry"


def account_url(account_id: int) -> str:
    return reverse("admin:receivables_entry_account", args=[account_id])


def _books(account_id: int) -> Books:
    accounts = Account.objects.select_related("company__tariff", "acna__customer")
    account = get_object_or_404(accounts.prefetch_related("company__tariff__terms"), pk=account_id)
    today = account.company.local_date()
    return Books(account, ledger(account), terms_on(tariff_on(account, today), today), today)


def _buttons(request: HttpRequest, books: Books, subject: Account | Entry) -> list[tuple[str, str]]:
    actions, url = (ON_ENTRY, "action") if isinstance(subject, Entry) else (ON_ACCOUNT, "account_action")
    buttons = [
        (action.title, reverse(f"admin:receivables_entry_{url}", args=[subject.pk, name]))
        for name, action in actions.items()
        if request.user.has_perm(action.permission) and action.applies(books, subject)
    ]
    if isinstance(subject, Account) and request.user.has_perm(RECORD):
        buttons.insert(0, ("Record a remittance", f"{reverse('remittance')}?{urlencode({'ban': subject.ban})}"))
    disputable = isinstance(subject, Entry) and subject in standing_of(books.entries, Kind.OPENING, Kind.LATE_CHARGE)
    if disputable and request.user.has_perm("disputes.add_dispute"):
        buttons.append(("Enter a claim", reverse("admin:disputes_dispute_against_charge", args=[subject.pk])))
    return buttons


def earliest_today() -> date:
    """The earliest of the companies' dates, so that nothing shows as overdue too soon."""
    return min((company.local_date() for company in Company.objects.all()), default=timezone.localdate())


def balances(request: HttpRequest) -> HttpResponse:
    require(request, VIEW)
    today = earliest_today()
    text = request.GET.get("q", "").replace("\0", "").strip()
    accounts = Account.objects.filter(
        Q(ban__icontains=text) | Q(acna__code__iexact=text) | Q(acna__customer__name__icontains=text)
    )
    if "overdue" in request.GET:
        accounts = accounts.filter(pk__in=[row.account.pk for row in overdue(today)])
    listed = Paginator(accounts.values_list("pk", flat=True), 50).get_page(request.GET.get("p"))
    rows = aging(Account.objects.filter(pk__in=list(listed)), today)
    context = {"rows": rows, "shown": listed, "buckets": BUCKETS, "text": text, "today": today}
    return page(request, "receivables/balances.html", "Balances", **context)


def _statement(request: HttpRequest, books: Books) -> tuple[StatementForm, Statement | None]:
    last = max([books.today, *(entry.booked for entry in standing(books.entries))])
    dates = {"first": add_months(period_of(books.today), -11), "last": last}
    form = StatementForm({name: request.GET.get(name) or day for name, day in dates.items()})
    try:
        return form, statement(books.account, books.entries, **form.cleaned_data) if form.is_valid() else None
    except Refusal as refusal:
        form.add_error("last", str(refusal))
        return form, None


def account(request: HttpRequest, account_id: int) -> HttpResponseBase:
    require(request, VIEW)
    books = _books(account_id)
    account, entries = books.account, books.entries
    form, shown = _statement(request, books)
    if shown and request.GET.get("format") == "pdf":
        from rating.receivables.pdf import statement_pdf

        return send(
            request, f"statement-{account.ban}-{shown.last}.pdf", statement_pdf(shown), f"Statement of {account}"
        )
    return page(
        request,
        "receivables/account.html",
        f"{account.ban}: {account.acna.customer}",
        account=account,
        form=form,
        statement=shown,
        buckets=BUCKETS,
        buttons=_buttons(request, books, account),
        balance=total(entries),
        open_items=allocate(entries).open_items,
        deposits=[(held, deposits.return_due(held, entries, books.today)) for held in deposits.held(entries)],
        tariff=tariff_on(account, books.today),
        claims=[(claim, ref_url(claim.source_ref)) for claim in in_dispute(account)],
        reminders=account.past_due_reminders.all()[:5],
        notices=account.notices.all()[:5],
        today=books.today,
    )


def entry_page(request: HttpRequest, entry: Entry) -> HttpResponse:
    books = _books(entry.account_id)
    items = allocate(books.entries).items
    return page(
        request,
        "receivables/entry.html",
        entry.title,
        entry=entry,
        account=books.account,
        buttons=_buttons(request, books, entry),
        item=items.get(entry.pk),
        went_to=[(item.entry, part) for item in items.values() for funds, part in item.met_by if funds == entry],
        related=[
            other
            for other in books.entries
            if entry.pk in (other.applies_to_id, other.reverses_id)
            or other.pk in (entry.applies_to_id, entry.reverses_id)
        ],
        remittance=remittance_of(entry),
        source=ref_url(entry.source_ref) if entry.source_ref else "",
    )


def account_action(request: HttpRequest, account_id: int, name: str) -> HttpResponse:
    action = _permitted(request, ON_ACCOUNT, name)
    books = _books(account_id)
    return _ask(request, action, books, books.account)


def action(request: HttpRequest, entry_id: int, name: str) -> HttpResponse:
    chosen = _permitted(request, ON_ENTRY, name)
    entry = get_object_or_404(Entry, pk=entry_id)
    return _ask(request, chosen, _books(entry.account_id), entry)


def _permitted(request: HttpRequest, actions: dict[str, Action], name: str) -> Action:
    require(request, VIEW)
    if name not in actions:
        raise Http404
    require(request, actions[name].permission)
    return actions[name]


def _cautions(account: Account, payment: dict[str, Any]) -> list[str]:
    amount = payment["amount"]
    return oversized([account], amount) + likely_repeats([account], payment["reference"], payment["received"], amount)


def _ask(request: HttpRequest, action: Action, books: Books, subject: Account | Entry) -> HttpResponse:
    account = books.account

    def perform(data: dict[str, Any]) -> str:
        cautions = _cautions(account, data) if action is ON_ACCOUNT["payment"] else []
        made = action.operation(subject, actor=actor_of(request), **data)
        messages.success(request, f"Recorded: {made}.")
        for caution in cautions:
            messages.warning(request, caution)
        if isinstance(made, Notice | Letter):
            return url_of(made)
        for entry in Entry.objects.filter(account=account, pk__gt=made.pk):
            messages.info(request, f"With it: {entry}.")
        return account_url(account.pk)

    return form_page(
        request,
        action.title,
        action.form(account, books.entries, **posted(request)),
        perform,
        submit=action.title,
        intro=action.intro,
        template="receivables/form.html",
        account=account,
        entry=subject if isinstance(subject, Entry) else None,
    )
