"""A case's made-up company, built from ordinary records so that all their rules hold. The caller rolls it back."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from itertools import product
from math import isqrt
from string import ascii_uppercase, digits
from typing import Any

from django.core.exceptions import ValidationError

from backoffice.cases.reading import Case, Entry
from common.models import messages_of
from common.periods import FIRST_YEAR
from common.refusals import Refusal
from common.vocabulary import Factor
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer, Office
from factors.filings.models import Filing
from factors.filings.operations import save_filing
from factors.tariffs.models import Tariff, Term
from factors.tariffs.operations import code_for
from factors.tariffs.queries import rows_in_effect, terms_on
from factors.tariffs.terms import PvuScope
from factors.tariffs.typed import as_stored
from rating.charges.models import Facility
from rating.rates.models import MIRROR, Rate
from rating.rates.operations import priced_at

LONG_AGO = date(FIRST_YEAR, 1, 1)


@contextmanager
def blaming(case: Case, place: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, ValidationError) as error:
        raise Refusal("\n".join(f"{case.place}, {place}: {text}" for text in messages_of(error))) from None


def _unused(model: Any, field: str, length: int, letters: str = ascii_uppercase) -> str:
    """A code that no stored record has."""
    taken = set(model.objects.values_list(field, flat=True))
    return next(code for code in map("".join, product(letters[::-1], repeat=length)) if code not in taken)


class Stage:
    """One company with one end office, billing one carrier."""

    def __init__(self, case: Case) -> None:
        self.case, self.period = case, case.values["period"]
        tariff, federal = self._state_tariff(), self._federal_tariff()
        with blaming(case, "company"):
            ocn = _unused(Company, "ocn", 4)
            fields = {"name": "Case", "state": "TX", "time_zone": "America/Chicago", **case.group("company")}
            self.company = Company(ocn=ocn, tariff=tariff, federal_tariff=federal, **fields).store(None)
        with blaming(case, "office"):
            self.office = self._office()
        with blaming(case, "account"):
            self.account, self.code = self._carrier()
        for name, under in (("adopted_rates", tariff.concurs_in), ("rates", tariff), ("federal_rates", federal)):
            for entry in case.entries(name):
                self._rate(entry, under)
        for entry in case.entries("factors"):
            self._filing(entry)
        for entry in case.entries("circuits"):
            with blaming(case, entry.place):
                fields = {"start": self.account.start, "code": self.code, **entry.values}
                Facility(account=self.account, circuit=_unused(Facility, "circuit", 6), **fields).store(None)

    def _stored(self, key: str) -> Tariff | None:
        if (code := self.case.values.get(key)) is None:
            return None
        if tariff := Tariff.objects.filter(code=code).first():
            return tariff
        raise Refusal(f"{self.case.place}, {key}: There is no tariff '{code}'.")

    def _tariff(self, concurs_in: Tariff | None, terms: dict[str, str] | None = None) -> Tariff:
        tariff = Tariff(code=code_for("case"), name="Case", effective=LONG_AGO, concurs_in=concurs_in).store(None)
        for name, value in (terms or {}).items():
            Term(tariff=tariff, name=name, value=value).store(None)
        return tariff

    def _terms_alone(self, source: Tariff) -> Tariff:
        copy = self._tariff(None)
        for row in rows_in_effect(source):
            Term(tariff=copy, name=row.name, value=row.value, effective=row.effective).save()
        return copy

    def _state_tariff(self) -> Tariff:
        """What the case states is an exception to what it starts from."""
        case, source = self.case, self._stored("terms_of")
        base = self._terms_alone(source) if source else self._stored("tariff")
        if "adopted_terms" in case.terms or "adopted_rates" in case.lists:
            base = self._tariff(base, case.terms.get("adopted_terms"))
        tariff = self._tariff(base, case.terms.get("terms"))
        for place, change in case.entries("term_changes"):
            with blaming(case, place):
                try:
                    value = as_stored(change["term"], change["value"])
                except ValueError as error:
                    raise Refusal(str(error)) from None
                Term(tariff=tariff, name=change["term"], value=value, effective=change["effective"]).store(None)
        return tariff

    def _federal_tariff(self) -> Tariff | None:
        stored = self._stored("federal_tariff")
        return self._tariff(stored) if stored or "federal_rates" in self.case.lists else None

    def _office(self) -> Office:
        fields, tandem = dict(self.case.group("office")), None
        if (miles := fields.pop("miles", None)) is not None:
            # The V and H method makes this difference that many miles.
            tandem = Office(clli=_unused(Office, "clli", 11), v=isqrt(10 * miles**2), h=0).store(None)
            fields |= {"v": 0, "h": 0}
        return Office(clli=_unused(Office, "clli", 11), company=self.company, tandem=tandem, **fields).store(None)

    def _carrier(self) -> tuple[Account, CarrierCode]:
        customer = Customer(name=_unused(Customer, "name", 8)).store(None)
        acna = Acna(code=_unused(Acna, "code", 3), customer=customer).store(None)
        code = CarrierCode(acna=acna, code=_unused(CarrierCode, "code", 4, digits)).store(None)
        fields = {"start": self.period, **self.case.group("account")}
        return Account(ban=_unused(Account, "ban", 8), acna=acna, company=self.company, **fields).store(None), code

    def _rate(self, entry: Entry, tariff: Tariff | None) -> None:
        fields = {"effective": LONG_AGO, **entry.values}
        price: Decimal | None = None if fields["rate"] == MIRROR else fields["rate"]
        account = self.account if fields.pop("contract", False) else None
        with blaming(self.case, entry.place):
            Rate(tariff=tariff, account=account, **fields | priced_at(price)).store(None)

    def _filing(self, entry: Entry) -> None:
        """With no date of receipt it is simply in force. With one, the tariff's rules say when it counts."""
        fields = dict(entry.values)
        if "received" not in fields:
            fields["received"] = fields.setdefault("effective", self.period)
        if fields["factor"] != Factor.COMPANY_PVU:
            fields["acna"] = self.account.acna
        if fields["factor"] == Factor.PVU and terms_on(self.company.tariff, self.period).pvu_scope == PvuScope.CARRIER:
            fields["code"] = self.code
        with blaming(self.case, entry.place):
            save_filing(Filing(company=self.company, **fields), None)
