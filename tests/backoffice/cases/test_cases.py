from io import StringIO

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from backoffice.cases.reading import SHIPPED, read_cases
from backoffice.cases.running import differences
from tests.rating.bills.helpers import World

pytestmark = pytest.mark.django_db
CASE = """
period = "2026-06"
tariff = "deltacom-tx"

[[case]]
name = "A month of direct calls"
calls = [{ minutes = "100,000", jurisdiction = "intrastate", route = "direct", date = "6/15/2026" }]
lines = [
  { jurisdiction = "intrastate", element = "Local switching", quantity = 100000, amount = "$494.47" },
  { jurisdiction = "intrastate", element = "carrier_common_line", amount = 257.91 },
]
"""


def run(tmp_path, text, encoding="utf-8"):
    """What the command printed, and its refusal if it made one."""
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    out = StringIO()
    try:
        call_command("tariff_cases", tmp_path / "mine.toml", stdout=out)
    except CommandError as error:
        return f"{out.getvalue()}Refused: {error}"
    return out.getvalue()


@pytest.mark.parametrize("case", read_cases([SHIPPED]), ids=lambda case: case.place)
def test_shipped_case(case):
    assert differences(case) == []


def test_a_case_runs_on_a_stored_tariff_and_changes_nothing(tmp_path):
    World(tmp_path)
    paid = CASE + "bill = { date = 2026-07-01 }\nnext_bill = { date = 2026-08-15, late_charge = 11.29 }\n"
    before = [model._base_manager.count() for model in apps.get_models()]
    assert run(tmp_path, paid.replace("\n", "\r\n"), "utf-16").endswith("1 case passed.\n")
    assert [model._base_manager.count() for model in apps.get_models()] == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("257.91", "257.92", "expected $257.92, got intrastate carrier_common_line originating non-8yy, 100000 ×"),
        ("quantity = 100000", "quantity = 99999", "lines 1 (intrastate local_switching): expected 99999 for"),
        ('"direct"', '"tandem"', "not expected: intrastate common_transport"),
        ("route =", 'direction = "T", route =', "held minutes: expected 0, got 100000; intrastate"),
        ("[[case]]", "[[case]]\nbill = { date = 2026-07-01, due_date = 2026-08-01 }", "got 2026-07-31"),
        ("minutes =", "minuts =", "mine.toml, case 1, calls 1: There is no key 'minuts'. Did you mean minutes?"),
        ('"6/15/2026"', "2026-07-15", "calls 1: 2026-07-15 is not in the case's period"),
        ("deltacom-tx", "nobody", "tariff: There is no tariff 'nobody'"),
        ("[[case]]", "[[case]]\nterms = { default_piu = 101 }", "terms, default_piu: '101' does not fit"),
        ("[[case]]", '[[case]]\nfactors = [{ factor = "PIU", percent = 1.5 }]', "factors 1: percent: A PIU is a whole"),
        ("lines =", "# lines =", "not valid TOML: Invalid statement (at line 9"),
        ("[[case]]", "", "It has no case"),
    ],
)
def test_a_difference_or_a_fault_fails_the_command_and_says_where(tmp_path, old, new, message):
    printed = run(tmp_path, CASE.replace(old, new))
    assert message in printed and "Refused: " in printed


def test_a_case_that_expects_nothing_cannot_pass(tmp_path):
    assert "expects nothing" in run(tmp_path, '[[case]]\nname = "Empty"\nperiod = "2026-06"\n')


def test_the_manuals_case_passes(tmp_path, settings):
    manual = (settings.BASE_DIR / "docs" / "tariff-cases.md").read_text()
    assert run(tmp_path, manual.split("```toml")[1].split("```")[0]).endswith("1 case passed.\n")
