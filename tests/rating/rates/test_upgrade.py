"""What a release stored means the same after the migrations."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import msgspec
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from factors.tariffs.models import Term
from factors.tariffs.queries import terms_on
from rating.engine.inputs import RateRow
from rating.engine.prices import in_force
from rating.rates.models import Rate
from rating.rates.queries import rate_rows
from tests.factors.tariffs.helpers import make_tariff

JUNE, JULY = date(2026, 6, 1), date(2026, 7, 1)


def run(package, migration, step):
    apps = MigrationLoader(connection).project_state((package.partition(".")[2], migration)).apps
    getattr(import_module(f"{package}.migrations.{migration}"), step)(apps, None)


def test_a_stored_last_day_still_withdraws_its_element(db):
    tariff = make_tariff()
    fields = {"jurisdiction": "intrastate", "element": "port", "unit": "minute", "rate": Decimal(1)}
    Rate(tariff=tariff, effective=date(2020, 1, 1), **fields).store(None)
    Rate(tariff=tariff, effective=date(2024, 1, 1), through=JUNE, **fields).store(None)
    assert in_force(rate_rows(tariff)[None], JULY)
    run("rating.rates", "0002_withdrawn_elements", "keep_withdrawals")
    assert [len(in_force(rate_rows(tariff)[None], day)) for day in (JUNE, JULY)] == [1, 0]


def test_a_last_day_in_a_stored_rating_still_ends_its_series():
    row = {"ref": "", "jurisdiction": "intrastate", "element": "port", "unit": "minute", "rate": "1"}
    stored = [row | {"effective": "2020-01-01"}, row | {"effective": "2024-01-01", "through": "2026-06-01"}]
    assert in_force(msgspec.convert(stored, list[RateRow]), JULY) == []


def test_a_stored_wireless_due_date_brings_its_own_term_for_claims(db):
    Term.objects.filter(name="wireless_claims_excused").delete()
    tariff = make_tariff(wireless_due_days="30")
    Term(tariff=tariff, name="wireless_due_days", value="None", effective=JULY).store(None)
    run("factors.tariffs", "0002_concurrence_and_more_terms", "state_the_wireless_claims_term")
    assert [terms_on(tariff, day).wireless_claims_excused for day in (JUNE, JULY)] == [True, False]
    assert Term.history.filter(tariff_id=tariff.pk, name="wireless_claims_excused").count() == 2
