"""A matter's letters. They go to the carrier, so they hold nothing that is meant for staff."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError
from django.db import transaction

from audits.matters.models import Matter
from common.letters import operations as kept
from common.letters.models import Letter
from common.models import Actor
from common.money import plain
from factors.filings.queries import spans_of_account
from factors.filings.schedule import Span
from factors.tariffs.queries import cite, printed_citation

if TYPE_CHECKING:
    from common.pdf import Document

PERMISSION = "letters.email_letter"


@dataclass(frozen=True)
class Wording:
    title: str
    # A blank one is left out.
    paragraphs: Sequence[str]
    # Adds the pages that follow the signature.
    enclose: Callable[["Document"], None] | None = None


def section(matter: Matter, term: str) -> str:
    """Such as " (Sample Tariff No. 1, section 2.19.4 C)". Blank where the tariff does not state the term."""
    return printed_citation(cite(matter.company.on(matter.opened).tariff, term, matter.opened))


def described(span: Span) -> str:
    scope = span.scope
    named = ", ".join(filter(None, (scope.carrier, scope.direction, scope.traffic)))
    return f"{plain(span.percent)}%{f' for {named}' if named else ''}, filed on {span.received}"


def factor_sentence(matter: Matter, name: str) -> str:
    account = matter.find_account()
    filed = matter.under_review(spans_of_account(account)) if account else []
    if not filed:
        return f"No {name} is on file."
    return f"The {name} in question is {'; and '.join(map(described, filed))}."


def period_sentence(matter: Matter) -> str:
    return "The period in question is {} through {}.".format(*matter.records_period)


def render(matter: Matter, wording: Wording, day: date, remarks: str = "") -> bytes:
    from common.pdf import Document

    company, customer = matter.company, matter.acna.customer
    document = Document(wording.title, f"{company.name}: {wording.title}, ACNA {matter.acna}")
    document.text(wording.title, "title")
    document.columns(
        f"From\n{company.name}\nOCN {company.ocn}\n{company.address}",
        f"To\n{customer.name}\nACNA {matter.acna}\n{customer.address}",
    )
    reply = f"Please reply to {company.email}." if company.email else ""
    for paragraph in filter(None, (str(day), *wording.paragraphs, remarks, reply, f"Sincerely,\n{company.name}")):
        document.text(paragraph)
    if wording.enclose:
        wording.enclose(document)
    return document.render()


@transaction.atomic
def ask_for(matter: Matter, *, actor: Actor, **asked: object) -> None:
    """Takes records_asked, and records_from and records_through where the matter has them."""
    matter.expect(*matter.OPEN)
    for name, value in asked.items():
        setattr(matter, name, value)
    first, last = matter.records_period
    if last < first:
        raise ValidationError({"records_through": "The last day is before the first."})
    matter.store(actor, f"Asked for records of {first} through {last}")


@transaction.atomic
def send_letter(
    matter: Matter, wording: Wording, *, day: date, actor: Actor, remarks: str = "", to: str = ""
) -> Letter:
    """Keep the letter as it is now, and email it if `to` has an address."""
    if day < matter.opened:
        raise ValidationError({"day": f"The matter was not opened until {matter.opened}."})
    account = matter.find_account()
    letter = kept.keep(
        render(matter, wording, day, remarks),
        subject_ref=matter.ref,
        kind=str(matter._meta.model_name),
        title=wording.title,
        addressee=matter.acna.customer.name,
        day=day,
        permission=PERMISSION,
        actor=actor,
        to=kept.addresses_in(to) or [account.contact_email if account else ""],
        reply_to=matter.company.email,
    )
    if to.strip():
        kept.email(letter, to, actor)
    return letter
