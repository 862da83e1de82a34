"""The demo's companies and carriers. Every name, number and rate here is made up."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.conf import settings
from django.db import connection

from common.refusals import Refusal
from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer, Office
from factors.filings.models import VoipStatistic
from factors.tariffs.models import Tariff
from rating.charges.models import Facility
from rating.rates.models import Rate

MADE_UP = "Made up for the demo"


class Place(NamedTuple):
    tariff: str
    name: str
    state: str
    time_zone: str
    area_codes: tuple[int, ...]


class Carrier(NamedTuple):
    name: str
    acna: str
    cic: str
    # Its share of the calls, and how many in a hundred of them really are interstate.
    weight: int
    interstate: int


PLACES = {
    "9901": Place("deltacom-tx", "Sample Prairie Telephone", "TX", "America/Chicago", (214, 512, 713)),
    "9902": Place("cbeyond-md", "Sample Bay Telephone", "MD", "America/New_York", (301, 410)),
    "9903": Place("att-2014", "Sample Red River Telephone", "OK", "America/Chicago", (405, 918)),
    "9904": Place("ny-2013", "Sample Lakes Telephone", "NY", "America/New_York", (518, 716)),
    "9905": Place("tcg-2012", "Sample Valley Telephone", "OH", "America/New_York", (216, 614)),
}
STEADY, OVERSTATING, LATE, LAPSED = CARRIERS = (
    Carrier("Example Long Distance", "XLD", "9101", 4, 55),
    Carrier("Example Wholesale Voice", "XWV", "9102", 4, 35),
    Carrier("Example Cable & Wireless", "XCW", "9103", 2, 48),
    Carrier("Example Calling Cards", "XCC", "9104", 1, 62),
)
_Rows = list[tuple[str, str, str, dict[str, Any]]]
_INTERSTATE: _Rows = [
    ("local_switching", "minute", "0.0021", {}),
    ("local_switching", "minute", "0", {"direction": "terminating"}),
    ("local_switching", "minute", "0", {"direction": "originating", "traffic": "8yy"}),
    ("carrier_common_line", "minute", "0", {}),
    ("common_transport", "minute", "0.0007", {"route": "tandem", "meet_point": True}),
    ("transport_facility", "minute_mile", "0.00002", {"route": "tandem"}),
    ("toll_free_query", "query", "0.0002", {"direction": "originating", "traffic": "8yy"}),
    ("local_channel_ds1", "month", "110.25", {}),
    ("local_channel_ds1_installation", "each", "650", {"additional_rate": Decimal(400)}),
]
# The excerpts print no rates.
_INTRASTATE: _Rows = [
    ("local_switching", "minute", "0.0118", {"direction": "originating", "traffic": "non-8yy"}),
    ("local_switching", "minute", "0", {}),
    ("common_transport", "minute", "0.0006", {"route": "tandem"}),
]
_VOIP: _Rows = [
    ("voip_access", "minute", "0.0043", {"direction": "originating", "traffic": "non-8yy"}),
    ("voip_access", "minute", "0", {}),
]
_DS1: _Rows = [("local_channel_ds1", "month", "98.40", {})]


def refuse_real_home(word: str) -> None:
    if connection.vendor != "sqlite" or word not in settings.MEETPOINT_HOME.name:
        raise Refusal(f"Made-up data is kept apart. Unset DATABASE_URL, and name a MEETPOINT_HOME with `{word}` in it.")


def _rates(tariff: Tariff, start: date) -> None:
    printed = Rate.objects.filter(tariff=tariff, jurisdiction="intrastate")
    rows = {
        "interstate": _INTERSTATE,
        "intrastate": ([] if printed else _INTRASTATE) + ([] if printed.filter(unit="month") else _DS1),
        "voip": _VOIP if tariff.terms.filter(name="voip_pricing", value="voip_rates") else [],
    }
    for jurisdiction, series in rows.items():
        for element, unit, rate, more in series:
            fields = {"jurisdiction": jurisdiction, "element": element, "unit": unit, "rate": Decimal(rate)}
            Rate(tariff=tariff, effective=start, citation=MADE_UP, **fields, **more).store(None, MADE_UP)


def office_names(place: Place) -> list[str]:
    return [f"{town}{place.state}XADS0" for town in ("NRTH", "SOTH")]


def add_company(ocn: str, place: Place, start: date) -> Company:
    tariff = Tariff.objects.get(code=place.tariff)
    company = Company(
        ocn=ocn,
        name=place.name,
        state=place.state,
        time_zone=place.time_zone,
        tariff=tariff,
        ip_call_detail=tariff.terms.filter(name="call_detail_method", value="yes").exists(),
        address=f"1 Sample Street\nSampletown, {place.state}",
        email="billing@example.com",
    ).store(None, MADE_UP)
    _rates(tariff, start)
    VoipStatistic(state=place.state, effective=start, voip_subscriptions=350_000, switched_lines=650_000).store(
        None, MADE_UP
    )
    tandem = Office(clli=f"HUBB{place.state}XA01T", v=8432, h=4033).store(None, MADE_UP)
    north, south = office_names(place)
    own = {"company": company, "tandem": tandem}
    Office(clli=north, area="att", v=8406, h=4048, **own).store(None, MADE_UP)
    Office(clli=south, area="other", v=8470, h=4046, billing_percentage=Decimal(40), **own).store(None, MADE_UP)
    return company


def _open_accounts(company: Company, start: date) -> None:
    for carrier in CARRIERS:
        code = CarrierCode.objects.get(kind="cic", code=carrier.cic)
        contact = f"access-{carrier.acna.lower()}@example.com"
        account = Account(
            ban=f"{company.ocn}-{carrier.acna}", acna=code.acna, company=company, start=start, contact_email=contact
        )
        account.store(None, MADE_UP)
        circuits = {"element": "local_channel_ds1", "quantity": Decimal(carrier.weight), "start": start + timedelta(10)}
        Facility(account=account, circuit=f"DS1-{account.ban}", code=code, **circuits).store(None, MADE_UP)


def set_up(start: date) -> None:
    for carrier in CARRIERS:
        customer = Customer(name=carrier.name, address="2 Example Avenue\nExampleville").store(None, MADE_UP)
        acna = Acna(code=carrier.acna, customer=customer).store(None, MADE_UP)
        CarrierCode(acna=acna, code=carrier.cic).store(None, MADE_UP)
    for ocn, place in PLACES.items():
        _open_accounts(add_company(ocn, place, start), start)
