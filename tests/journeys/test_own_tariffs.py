"""Bills under the terms that the shipped tariffs lack, and how they explain themselves."""

from decimal import Decimal

import pytest
from django.core.management import call_command

from factors.tariffs.models import Term
from rating.bills.documents.explain import explain
from rating.rates.models import Rate
from tests.factors.tariffs.helpers import make_tariff
from tests.rating.bills.helpers import JULY, JUNE, LONG_AGO, MAY, NEW_YORK, World, call, held, lines, revise


@pytest.fixture
def world(db, tmp_path):
    world = World(tmp_path)
    revise(world.company, tariff=make_tariff("own", "tcg-2012"))
    return world


def state(world, name, value):
    Term(tariff=world.company.tariff, name=name, value=value, citation="2.3.9").store(None)


def why(invoice, jurisdiction):
    return str(list(explain(invoice.lines.filter(jurisdiction=jurisdiction))))


def test_the_floor_counts_held_calls_explains_itself_and_moves_with_a_late_file(world):
    state(world, "unidentified_floor_percent", "10")
    world.file("PIU", 80, MAY)
    # No terminating tandem call can be priced, as this element has no rate yet.
    world.rate("intrastate", "0", element="port", route="tandem", effective=JULY)
    world.calls(call(700, direction="T", route="tandem"), call(300, direction="T", calling=""))
    june = world.bill()
    assert lines(june) == [("2026-06", "interstate", 80, "0.16"), ("2026-06", "intrastate", 220, "2.20")]
    assert held() == [("missing_rate", 1)]
    assert "100 of them take the PIU and the other 200 are intrastate (own 2.3.9)" in why(june, "intrastate")
    assert "Floor on unknown jurisdiction" in why(june, "interstate")
    call_command("verify")

    # Of 2,000 minutes, 200 take the PIU: 80 more are interstate, and the 1,000 late ones are intrastate.
    world.calls(call(1000, direction="T"))
    assert world.bill(JULY).current_charges == Decimal("0.16") - Decimal("0.80") + Decimal("10.00")


def test_the_measured_piu_has_its_step(world):
    state(world, "measured_piu", "yes")
    world.calls(call(300, called=NEW_YORK), call(700), call(1000, called=""))
    june = world.bill()
    assert lines(june) == [("2026-06", "interstate", 600, "1.20"), ("2026-06", "intrastate", 1400, "14.00")]
    assert "Measured PIU" in why(june, "interstate") and "300 are interstate, which is 30%" in why(june, "interstate")


def test_a_rate_names_the_adopted_or_federal_tariff_that_prints_it(world):
    federal = make_tariff("own-fcc", make_tariff("pool").code)
    fields = {"jurisdiction": "interstate", "element": "local_switching", "unit": "minute", "effective": LONG_AGO}
    Rate(tariff=federal.concurs_in, rate=Decimal("0.003"), citation="17.2", **fields).store(None)
    revise(world.company, federal_tariff=federal)
    world.calls(call(1000, called=NEW_YORK), call(1000))
    june = world.bill(JUNE)
    assert june.current_charges == 13
    assert "(pool 17.2)" in why(june, "interstate") and "(tcg-2012)" in why(june, "intrastate")
