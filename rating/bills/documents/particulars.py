"""What an invoice shows of records that can change later. Issuing copies it, which takes far less than a PDF would."""

from datetime import date
from decimal import Decimal

import msgspec

from common.changes.dated import with_changes
from common.periods import last_day
from common.timelines import Timeline, timeline_of
from factors.carriers.models import Account, Office
from rating.bills.models import Document, Invoice, Logo
from rating.bills.run.facts import Facts
from rating.engine.mileage import airline_miles
from rating.receivables.queries import in_dispute


class OfficeFacts(msgspec.Struct, frozen=True):
    state: str
    lata: str
    tandem: str
    # The account's serving wire center, where miles run to that in place of the tandem.
    wire_center: str
    miles: int | None
    billing_percentage: Decimal


class Disputed(msgspec.Struct, frozen=True):
    # An invoice's number, or the name of an opening balance or a late charge.
    bill: str
    amount: Decimal
    # False where the carrier paid it under protest.
    withheld: bool


class Particulars(msgspec.Struct, frozen=True):
    """Kept as JSON, so a new field needs a default."""

    first_day: date
    last_day: date
    # By CLLI: its facts, each with its first day.
    offices: dict[str, tuple[tuple[date, OfficeFacts], ...]]
    remit_to: str = ""
    phone: str = ""
    email: str = ""
    attention: str = ""
    federal_tariff: str = ""
    logo: int | None = None
    disputed: tuple[Disputed, ...] = ()
    # True of an invoice that was issued before these were kept.
    reprint: bool = False
    # Of the tariffs that it may cite, by short name.
    tariff_names: dict[str, str] = {}

    def office(self, clli: str) -> Timeline[OfficeFacts] | None:
        return Timeline(self.offices[clli]) if clli in self.offices else None


def _office_on(day: date, office: Office, account: Account, facts: Facts) -> OfficeFacts:
    office = office.on(day)
    tandem = facts.office_on(office.tandem_id, day)
    center = facts.office_on(account.on(day).serving_wire_center_id, day)
    far, miles = center or tandem, None
    if far and far.v is not None and far.h is not None and office.v is not None and office.h is not None:
        miles = airline_miles((office.v, office.h), (far.v, far.h))
    state = office.state or facts.company.state
    return OfficeFacts(state, office.lata, str(tandem or ""), str(center or ""), miles, office.billing_percentage)


def _office_steps(office: Office, account: Account, facts: Facts) -> tuple[tuple[date, OfficeFacts], ...]:
    far = filter(None, (*office.values_of("tandem_id"), *account.values_of("serving_wire_center_id")))
    records = [office, account, *(facts.offices[key] for key in far)]
    days = {date.min, *(day for record in records for day in record.timeline().days)}
    return timeline_of((day, _office_on(day, office, account, facts)) for day in sorted(days)).steps


def _dates_and_offices(invoice: Invoice, facts: Facts) -> Particulars:
    account, first, last = invoice.account, invoice.period, last_day(invoice.period)
    if account.start <= last and (account.end or last) >= first:
        first, last = max(first, account.start), min(last, account.end or last)
    return Particulars(
        first, last, {office.clli: _office_steps(office, account, facts) for office in facts.own_offices}
    )


def _present(invoice: Invoice, facts: Facts, logo: Logo | None) -> Particulars:
    company = invoice.company
    states = company.timeline().between(invoice.period, last_day(invoice.period))
    federal = (state.federal_tariff.name for _, _, state in states if state.federal_tariff)
    tariffs = filter(None, (*facts.company.values_of("tariff"), *facts.company.values_of("federal_tariff")))
    return msgspec.structs.replace(
        _dates_and_offices(invoice, facts),
        remit_to=company.remit_to,
        phone=company.phone,
        email=company.email,
        attention=invoice.account.contact_name,
        federal_tariff="; ".join(dict.fromkeys(federal)),
        tariff_names={each.code: each.name for tariff in tariffs for each in tariff.chain},
        logo=logo.pk if logo else None,
        disputed=tuple(Disputed(each.title, each.amount, each.withheld) for each in in_dispute(invoice.account)),
    )


def keep_particulars(invoice: Invoice, facts: Facts, logo: Logo | None) -> None:
    """Call it as the invoice is issued, with the facts and the logo that the run has read."""
    content = msgspec.json.encode(_present(invoice, facts, logo))
    Document.objects.create(invoice=invoice, form=Document.Form.PARTICULARS, **Document.holding(content))


def opened(kept: Document) -> Particulars:
    return msgspec.json.decode(kept.content(), type=Particulars)


def particulars_of(invoice: Invoice) -> Particulars:
    """A draft shows today's. An invoice that kept none shows no phone, logo or bank details, as it had none."""
    if kept := invoice.documents.filter(form=Document.Form.PARTICULARS).first():
        return opened(kept)
    fresh = Invoice.objects.select_related("company", "account").get(pk=invoice.pk)
    offices = list(Office.objects.all())
    with_changes([fresh.company, fresh.account, *offices])
    facts = Facts(fresh.company, offices)
    if invoice.issued:
        return msgspec.structs.replace(_dates_and_offices(fresh, facts), reprint=True)
    return _present(fresh, facts, Logo.in_use(fresh.company))
