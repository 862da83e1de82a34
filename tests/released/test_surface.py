"""All that a release offered still works. To move or rename a module or a name, add it to `common/moved.py`."""

from pathlib import Path

import pytest
from django.db import migrations, models

from common.triggers import freeze
from tests.released import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_lost(release):
    sections = surface.read(release)
    assert all(sections[name] for name in surface.SECTIONS)
    lost = [fault for section, released in sections.items() for fault in surface.breaks(section, released)]
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        (lambda a, b=1, *, c: 0, True),
        (lambda a, b=1, d=1, *, c, e=1: 0, True),
        (lambda a=1, b=1, c=1: 0, True),
        (lambda a, *, c: 0, False),
        (lambda a, b=1: 0, False),
        (lambda z, b=1, *, c: 0, False),
        (lambda b=1, a=1, *, c: 0, False),
        (lambda a, d=1, b=1, *, c: 0, False),
        (lambda a, *, b=1, c: 0, False),
        (lambda a, b, *, c: 0, False),
        (lambda a, b=1, *, c, d: 0, False),
    ],
)
def test_a_function_keeps_every_call_that_worked(now, kept):
    assert surface.keeps(surface.parameters(lambda a, b=1, *, c: 0), surface.parameters(now)) is kept


@pytest.mark.parametrize(("now", "kept"), [("[a b c]", True), ("[a]", False), ("[b a]", False)])
def test_columns_can_be_added_but_not_removed_or_reordered(now, kept):
    assert surface.keeps("[a b]", now) is kept


@pytest.mark.parametrize(
    ("section", "released", "fault"),
    [
        ("module common.lost", {}, "module common.lost is gone"),
        ("module common.money", {"lost": ""}, "lost is gone"),
        ("module common.money", {"cents": "()"}, "cents was () and is ("),
        ("module common.money", {"ZERO": "()"}, "ZERO was () and is not callable"),
        ("module common.reports.registry", {"Report.lost": "(self)"}, "Report.lost is gone"),
        ("module common.reports.registry", {"Filter": "(name)"}, "Filter was (name) and is (name label"),
        ("commands", {"verify": "(* --lost=)"}, "verify was"),
        ("reports", {"invoices": "[ban invoice]"}, "invoices was"),
        ("migrations", {"bills.0001_initial": "0"}, "bills.0001_initial was"),
    ],
)
def test_a_loss_is_named(section, released, fault):
    [found] = surface.breaks(section, released)
    assert fault in found


def test_a_migration_s_effect_is_what_the_database_sees():
    def adding(**options):
        return surface.effect(migrations.AddField("invoice", "note", models.CharField(**options)))

    assert adding(max_length=5) == adding(max_length=5, help_text="Reworded") != adding(max_length=6)
    assert surface.effect(freeze("bills_invoice")) != surface.effect(freeze("bills_invoice", "FALSE"))
