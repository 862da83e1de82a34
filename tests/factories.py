"""Made-up companies and carriers."""

from datetime import date

from factors.carriers.models import Account, Acna, CarrierCode, Company, Customer, Office
from factors.tariffs.models import Tariff

END_OFFICE = "ALFATXXADS0"
TANDEM = "HUBBTXXA01T"


def make_company(tariff="deltacom-tx", ocn="0999", **fields):
    fields = {"name": "Sample Telephone", "state": "TX", "time_zone": "America/Chicago"} | fields
    return Company(ocn=ocn, tariff=Tariff.objects.get(code=tariff), **fields).store(None)


def make_office(company, clli=END_OFFICE, **fields):
    """Ten miles from another carrier's tandem."""
    tandem, _ = Office.objects.get_or_create(clli=TANDEM, defaults={"v": 8432, "h": 4033})
    fields = {"area": "att", "v": 8406, "h": 4048, "tandem": tandem} | fields
    return Office(clli=clli, company=company, **fields).store(None)


def make_account(company, acna="AAA", cic="0100", start=date(2026, 6, 1), name=None, **fields):
    customer, _ = Customer.objects.get_or_create(name=name or f"Carrier {acna}")
    owner, _ = Acna.objects.get_or_create(code=acna, defaults={"customer": customer})
    if cic:
        CarrierCode.objects.get_or_create(kind="cic", code=cic, defaults={"acna": owner})
    return Account(acna=owner, company=company, start=start, **{"ban": f"B-{acna}"} | fields).store(None)
