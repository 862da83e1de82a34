"""What a company still lacks for a first bill. A step is done only when it would bill."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db.models import Min
from django.urls import reverse

from backoffice.moving_in.grids import setup_url
from backoffice.pages.close import close_url, month_to_close
from backoffice.parallel.models import OtherBillLine
from common.links import add_url
from common.periods import period_of
from common.vocabulary import Factor, Jurisdiction, Unit, counted
from factors.carriers.models import Company, Office
from factors.carriers.queries import codes_between, company_terms, offices_between
from factors.filings.models import Filing, VoipStatistic
from factors.tariffs.terms import PvuDefault
from rating.bills.admin.fixes import with_fixes
from rating.bills.models import Held, Invoice
from rating.bills.run.rulebook import Rulebook, first_period
from rating.charges.models import Facility
from rating.engine.rate import rate
from rating.rates.gaps import rate_gaps
from rating.rates.queries import rate_rows
from rating.usage import totals

# Its words and its address.
Button = tuple[str, str]
# What is still to do, with the button that does it.
Task = tuple[str, Button]
TASKS_SHOWN = 8


@dataclass(frozen=True, slots=True)
class Step:
    title: str
    about: str
    missing: list[Task] = field(default_factory=list)
    table: str = ""
    optional: bool = False
    # Once it is done: what it has, and the button that adds to it.
    done: str = ""
    more: Button | None = None


def _page(company: Company, text: str, name: str, *keys: int, **query: str) -> Button:
    """A page that comes back to Get started."""
    return text, reverse(name, args=keys, query={**query, "next": setup_url(company)})


def _open(company: Company, text: str, record: Company | Office | Facility) -> Button:
    return _page(company, text, f"admin:{record._meta.label_lower.replace('.', '_')}_change", record.pk)


def _unless(done: object, text: str, button: Button) -> list[Task]:
    return [] if done else [(text, button)]


def missing_rates(company: Company, day: date) -> Iterator[Task]:
    """A missing rate is never zero, so each of these would hold calls."""
    for gap in rate_gaps(company, day):
        if gap.holds_calls:
            yield (
                gap.text,
                _page(company, f"Enter the rates of {gap.tariff}", "admin:tariffs_tariff_sheet", gap.tariff.pk),
            )
    uses_state_default = company_terms(company).on(day).pvu_default == PvuDefault.STATE
    if uses_state_default and not VoipStatistic.objects.filter(state=company.state, effective__lte=day):
        url = add_url("filings_voipstatistic", state=company.state, effective=day, next=setup_url(company))
        yield f"The default PVU comes from {company.state}'s VoIP statistics.", ("Add the statistics", url)


def _rates(company: Company, day: date) -> Step:
    about = "A missing rate is never taken as zero. Calls that need it are held until you enter it."
    sheet = _page(company, "Open the rate sheet", "admin:tariffs_tariff_sheet", company.on(day).tariff_id)
    cautions = " ".join(gap.text for gap in rate_gaps(company, day) if not gap.holds_calls)
    return Step(
        "Rates",
        about,
        list(missing_rates(company, day)),
        "rates",
        done=f"Every call has a rate. {cautions}",
        more=sheet,
    )


def _lacking_miles(company: Company, office: Office, day: date) -> Iterator[Task]:
    tandem = office.tandem.on(day) if office.tandem else None
    if office.v is None or tandem is None:
        lacks = "V and H coordinates" if office.v is None else "tandem"
        yield (
            f"{office} has no {lacks}, so calls charged by the mile would be held.",
            _open(company, f"Complete {office}", office),
        )
    elif tandem.v is None:
        yield f"The tandem {tandem} has no V and H coordinates.", _open(company, f"Complete {tandem}", tandem)


def _offices(company: Company, day: date) -> Step:
    add = _page(company, "Add offices", "add_offices", company.pk)
    offices = [office.on(day) for office in offices_between(company, day)]
    rates = rate_rows(company.on(day).tariff, company.on(day).federal_tariff)[None]
    tandems = {office.tandem_id for office in offices}
    missing = _unless(offices, "There is no end office yet.", add)
    if any(row.unit == Unit.MINUTE_MILE and row.jurisdiction != Jurisdiction.LOCAL for row in rates):
        end_offices = [office for office in offices if office.tandem_id or office.pk not in tandems]
        missing += dict.fromkeys(task for office in end_offices for task in _lacking_miles(company, office, day))
    about = "A call's end office says whose call it is. The distance to its tandem prices transport."
    return Step("Offices and tandems", about, missing, "offices", done=f"{counted(len(offices), 'office')}.", more=add)


def _carriers(company: Company) -> Step:
    add = _page(company, "Add carriers", "add_carriers", company.pk)
    accounts = company.accounts.select_related("acna")
    missing = _unless(accounts.exists(), "There is no carrier yet.", add)
    if not missing and not any(codes_between(account.acna) for account in accounts):
        missing = [("No carrier has a CIC or OCN, so every call would be held.", add)]
    about = "A call's CIC or OCN leads to a carrier's ACNA, and so to its account."
    return Step("Carriers", about, missing, "carriers", done=f"{counted(accounts.count(), 'account')}.", more=add)


def _old_system(company: Company) -> Step:
    ask = _page(company, "Say where it stopped", "old_system", company.pk)
    about = "Its last month, whether it billed circuits in advance, and the opening balances that it leaves."
    unasked = company.accounts.filter(billed_through=None, closed_periods=None)
    older = (
        facility
        for facility in Facility.objects.filter(account__in=unasked).select_related("account")
        if facility.start < period_of(facility.account.start)
    )
    title, table = "The old system and opening balances", "opening_balances"
    if facility := next(older, None):
        text = f"Circuit {facility.circuit} is older than its account, so its first month may have been billed already."
        return Step(title, about, [(text, ask)], table)
    last = company.accounts.aggregate(last=Min("billed_through"))["last"]
    missing = _unless(last, "Skip this only if these carriers have never been billed.", ask)
    done = f"It billed through {last:%B %Y}." if last else ""
    return Step(title, about, missing, table, optional=True, done=done, more=ask)


def _unratable_circuits(company: Company) -> Iterator[Task]:
    """Of the accounts that we have not billed yet. The monthly close watches the others."""
    facilities = {
        each.ref: each for each in Facility.objects.filter(account__company=company, account__closed_periods=None)
    }
    if not facilities:
        return
    rulebook = Rulebook(company)
    accounts = {account.pk: account for account in rulebook.accounts}
    months = {
        (each.account_id, max(first_period(accounts[each.account_id]), period_of(each.start)))
        for each in facilities.values()
    }
    for key, period in sorted(months):
        inputs = rulebook.inputs(accounts[key], period)
        for item, hold in rate(inputs).held_items:
            if facility := facilities.get(item.ref):
                yield f"{facility} would be held: {hold.detail}.", _open(company, f"Open {facility}", facility)


def _circuits(company: Company) -> Step:
    add = _page(company, "Add circuits", "add_circuits", company.pk)
    about = "Entrance facilities and direct trunks, which are billed by the month."
    count = Facility.objects.filter(account__company=company).values("circuit").distinct().count()
    missing = list(_unratable_circuits(company)) if count else [("Skip this if you bill none.", add)]
    return Step(
        "Circuits", about, missing, "facilities", optional=not count, done=f"{counted(count, 'circuit')}.", more=add
    )


def _factors(company: Company) -> Step:
    file = (
        "Enter a filing",
        add_url("filings_filing", company=company.pk, factor=Factor.PIU.value, next=setup_url(company)),
    )
    count = Filing.objects.filter(company=company, withdrawn=False).count()
    missing = _unless(count, "With no filing, the tariff's defaults apply.", file)
    about = "The PIU and PVU that each carrier has filed, and your own PVU."
    return Step("Factors", about, missing, "filings", optional=True, done=f"{counted(count, 'filing')}.", more=file)


def _calls(company: Company, periods: list[date]) -> Step:
    upload = "Upload a call file", reverse("admin:usage_usagefile_add")
    missing = _unless(periods, "No file has calls at this company's end offices yet.", upload)
    held = Held.objects.filter(company=company) | Held.objects.filter(company=None)
    listed = held.select_related("company", "account")[:TASKS_SHOWN]
    for row, fix in with_fixes(listed, lambda permission: True, setup_url(company)):
        missing.append(
            (str(row), (fix.text, fix.url) if fix else ("See the held usage", reverse("admin:bills_held_changelist")))
        )
    about = "Call records (CDRs) from your switch. The layout is recognized from the file."
    return Step("The first call file", about, missing, done="Its calls are stored, and none is held.", more=upload)


def _first_bill(company: Company, period: date) -> list[Step]:
    close = "Open the monthly close", close_url(company, period)
    invoices = Invoice.objects.filter(company=company)
    compared = OtherBillLine.objects.filter(account__company=company).exists()
    load = "Load the old system's bills", reverse("admin:parallel_otherbillline_upload")
    compare = "Open the parallel run", reverse("admin:parallel_otherbillline_compare")
    issued = invoices.filter(status=Invoice.Status.ISSUED).exists()
    return [
        Step(
            "Draft the bills",
            "A draft changes nothing, and can be redone.",
            _unless(invoices.exists(), "There is no draft yet.", close),
            more=close,
        ),
        Step(
            "Parallel run",
            "Compare our drafts with the old system's bills for the same month, line by line.",
            _unless(compared, "Do this before you rely on the new bills.", load),
            optional=True,
            more=compare,
        ),
        Step(
            "Issue the first bills", "An issued invoice never changes.", _unless(issued, "None has been issued.", close)
        ),
    ]


def steps(company: Company) -> list[Step]:
    """Those that follow the company itself, in order."""
    opened = company.accounts.all()
    day = min((max(account.start, first_period(account)) for account in opened), default=month_to_close(company))
    periods = sorted(totals.versions(company))
    period = next((each for each in periods if each >= period_of(day)), period_of(day))
    return [
        _rates(company, day),
        _offices(company, day),
        _carriers(company),
        _old_system(company),
        _circuits(company),
        _factors(company),
        _calls(company, periods),
        *_first_bill(company, period),
    ]
