"""A made-up company whose calls, dated changes and corrections are drawn at random."""

import csv
from datetime import date, timedelta
from decimal import Decimal

from common.changes.operations import change_from, withdraw
from common.periods import last_day
from factors.carriers.models import Account, Acna, CarrierCode, Company, Office
from factors.filings.models import Filing
from factors.filings.operations import save_filing
from factors.tariffs.models import Tariff, Term
from rating.charges.models import Discount, Facility, LocalTax, OtherCharge
from rating.rates.models import Rate
from rating.usage.models import AreaCode
from rating.usage.operations import import_files, withdraw_file
from tests.factories import END_OFFICE, make_account, make_company, make_office
from tests.rating.bills.helpers import AUSTIN, DALLAS, NEW_YORK, revise

START = date(2024, 1, 1)
TARIFFS = ("tcg-2012", "att-2014")
OTHER_OFFICE = "BRAVTXXADS0"
CICS = ("0100", "0101", "0200")
RATES = (
    ("intrastate", "local_switching", "minute", "0.0149447"),
    ("intrastate", "transport", "minute_mile", "0.00031"),
    ("intrastate", "ds1", "month", "125.77"),
    ("interstate", "local_switching", "minute", "0.0021"),
    ("interstate", "ds1", "month", "80"),
)
COLUMNS = ("call_id", "start", "seconds", "direction", "calling", "called", "cic", "end_office", "route")


class ChangingCompany:
    """Every rate and coordinate is on file, so that whatever is edited, every call can be rated."""

    def __init__(self, random, folder):
        self.random, self.folder = random, folder
        self.live_files, self.serial = {}, 0

    def set_up(self):
        company = make_company(TARIFFS[0])
        make_office(company, billing_percentage=Decimal(60))
        make_office(company, OTHER_OFFICE, v=8450, h=4100)
        Office(clli="HUBBTXXB02T", v=8500, h=4000).store(None)
        accounts = [make_account(company, acna, cic, START) for acna, cic in (("AAA", "0100"), ("BBB", "0200"))]
        first = accounts[0]
        CarrierCode(kind="cic", code="0101", acna=first.acna).store(None)
        self.limit = self.random.choice((8, 24))
        for multiple, tariff in enumerate(Tariff.objects.filter(code__in=TARIFFS), 1):
            Term(tariff=tariff, name="back_billing_months", value=str(self.limit), effective=START).store(None)
            for jurisdiction, element, unit, price in RATES:
                names = {"jurisdiction": jurisdiction, "element": element, "unit": unit}
                Rate(tariff=tariff, effective=START, rate=Decimal(price) * multiple, **names).store(None)
        for factor, acna, percent in (
            ("PIU", first.acna, 37),
            ("PIU", accounts[1].acna, 80),
            ("COMPANY_PVU", None, 13),
        ):
            filed = {"factor": factor, "acna": acna, "percent": Decimal(percent), "received": START, "effective": START}
            save_filing(Filing(company=company, **filed), None)
        installed = self.day(START, date(2025, 6, 1))
        in_service = {"start": installed, "end": installed + timedelta(self.random.randint(20, 150))}
        Facility(account=first, circuit="DS1-1", element="ds1", **in_service).store(None)
        Discount(account=first, name="Term plan", percent=Decimal(10), first_period=START).store(None)
        LocalTax(company=company, name="City tax", percent=Decimal("8.25"), first_period=START).store(None)
        credit = {"reference": "CR-1", "kind": "promotion_credit", "reason": "Offer", "amount": Decimal(-20)}
        OtherCharge(account=first, date=date(2024, 2, 10), **credit).store(None)

    def day(self, first, last):
        return first + timedelta(self.random.randint(0, (last - first).days))

    def any(self, records):
        return self.random.choice(list(records.order_by("pk")))

    def calls(self, periods):
        rows, pick = [], self.random.choice
        for period in periods:
            for _ in range(self.random.randint(4, 8)):
                self.serial += 1
                start, seconds = f"{self.day(period, last_day(period))} 12:00:00", self.random.randint(600, 80_000)
                # One carrier is unknown, so its calls are held.
                cic = pick((*CICS, *CICS, "0999"))
                called, office = pick((AUSTIN, AUSTIN, NEW_YORK, "")), pick((END_OFFICE, OTHER_OFFICE))
                rows.append((self.serial, start, seconds, "O", DALLAS, called, cic, office, "tandem"))
        return rows

    def import_calls(self, rows):
        self.serial += 1
        path = self.folder / f"calls-{self.serial}.csv"
        with path.open("w", newline="") as out:
            csv.writer(out).writerows([COLUMNS, *rows])
        (file,) = import_files([path], None)
        self.live_files[file] = rows

    def withdraw_a_file(self):
        file = self.random.choice(list(self.live_files))
        withdraw_file(file, None, "Imported by mistake")
        del self.live_files[file]

    def _fact(self):
        """A record, and a value for one of its dated fields."""
        pick, offices = self.random.choice, Office.objects.exclude(company=None)
        return pick(
            (
                lambda: (self.any(CarrierCode.objects), {"acna": self.any(Acna.objects)}),
                lambda: (self.any(offices), {"billing_percentage": Decimal(self.random.randint(1, 100))}),
                lambda: (self.any(offices), {"tandem": self.any(Office.objects.filter(company=None))}),
                lambda: (self.any(Account.objects), {pick(("tax_exempt", "voip_rating")): pick((True, False))}),
                lambda: (Company.objects.get(), {"piu_only": pick((True, False))}),
                lambda: (Company.objects.get(), {"tariff": Tariff.objects.get(code=pick(TARIFFS))}),
                lambda: (Facility.objects.get(), {"quantity": Decimal(self.random.randint(1, 4))}),
            )
        )()

    def _value(self):
        """A record that has no timeline, and a value for it."""
        number = Decimal(self.random.randint(1, 99))
        return self.random.choice(
            (
                lambda: (
                    rate := self.any(self._rates()),
                    {"rate": (rate.rate * number / 50).quantize(Decimal("1e-7"))},
                ),
                lambda: (self.any(Filing.objects), {"percent": number}),
                lambda: (Discount.objects.get(), {"percent": number}),
                lambda: (LocalTax.objects.get(), {"percent": number / 10}),
                lambda: (OtherCharge.objects.get(), {"amount": -number}),
                lambda: (AreaCode.objects.get(code="512"), {"place": self.random.choice(("TX", "OK"))}),
            )
        )()

    def _rates(self):
        return Rate.objects.filter(tariff__code__in=TARIFFS)

    def correction(self):
        """An edit that says a value was always wrong, and its undoing. Each can be called more than once."""
        record, values = self.random.choice((self._fact, self._value))()
        model, key = type(record), record.pk
        old = {name: getattr(record, name) for name in values}
        return (lambda: revise(model.objects.get(pk=key), **values)), lambda: revise(model.objects.get(pk=key), **old)

    def change(self, first, last):
        """A change from a day between those, and its withdrawal."""
        record, values = self._fact()
        taken = {change.effective for change in record.changes()}
        if isinstance(record, Facility) and first <= record.end and record.start <= last:
            first, last = max(first, record.start), min(last, record.end)
        day = self.day(first, last)
        while day in taken:
            day += timedelta(1)

        def undo():
            withdraw([change for change in record.changes() if change.effective == day], None, "It never happened")

        return (lambda: change_from(record, day, values, None, "It changed")), undo

    def new_rate(self, first, last):
        """For good or for a while, for every account or for one."""
        rate, day = self.any(self._rates().filter(effective=START)), self.day(first, last)
        through = self.random.choice((None, day + timedelta(40)))
        account = self.random.choice((None, None, self.any(Account.objects)))
        series = {name: getattr(rate, name) for name in ("tariff", "jurisdiction", "element", "unit")}
        if account and rate.tariff not in account.company.values_of("tariff"):
            account = None
        if not Rate.objects.filter(effective=day, account=account, **series).exists():
            Rate(effective=day, through=through, account=account, rate=rate.rate * 2, **series).store(None)
