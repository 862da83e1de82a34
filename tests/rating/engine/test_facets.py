from dataclasses import replace
from decimal import Decimal

from rating.engine.facets import Facet, differing
from tests.rating.engine.helpers import OFFICE, inputs


def test_what_the_release_did_not_keep_is_no_edit():
    today = inputs(office=replace(OFFICE, tandem="HUBB"))
    today = replace(today, company=replace(today.company, tariff="tcg-2012"))
    released = inputs()
    del released.company.terms[0].citations["measured_piu"]
    assert differing(released, today) == set()


def test_an_edit_to_an_office_or_a_term_is_one():
    edited = inputs(office=replace(OFFICE, billing_percentage=Decimal(40)), terms={"default_piu": 50})
    assert differing(inputs(), edited) == {Facet("sites", "ALFA"), Facet("terms")}
