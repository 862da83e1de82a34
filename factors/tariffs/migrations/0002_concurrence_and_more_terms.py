from typing import Any

import django.db.models.deletion
from django.db import migrations, models
from django.utils import timezone

import factors.tariffs.terms


def state_the_wireless_claims_term(apps: Any, schema_editor: Any) -> None:
    """A tariff with a due date for wireless bills used to excuse their open claims too."""
    terms = apps.get_model("tariffs", "Term").objects
    history = apps.get_model("tariffs", "HistoricalTerm").objects
    for due in terms.filter(name="wireless_due_days").order_by("id"):
        fields = {
            "tariff_id": due.tariff_id,
            "name": "wireless_claims_excused",
            "value": "no" if due.value.strip().lower() == "none" else "yes",
            "effective": due.effective,
            "source": due.source,
            "citation": due.citation,
        }
        history.create(
            id=terms.create(**fields).id,
            history_date=timezone.now(),
            history_type="+",
            history_change_reason="Stated by an upgrade: it was part of the term for wireless due dates",
            **fields,
        )


class Migration(migrations.Migration):
    dependencies = [
        ("tariffs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicaltariff",
            name="concurs_in",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                help_text="The tariff whose terms and rates this one adopts. It then states only its exceptions.",
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="tariffs.tariff",
            ),
        ),
        migrations.AddField(
            model_name="tariff",
            name="concurs_in",
            field=models.ForeignKey(
                blank=True,
                help_text="The tariff whose terms and rates this one adopts. It then states only its exceptions.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="concurring",
                to="tariffs.tariff",
            ),
        ),
        migrations.AlterField(
            model_name="historicaltariff",
            name="code",
            field=models.SlugField(
                error_messages={"invalid": "Use only letters, numbers, hyphens and underscores, such as acme-tx."},
                help_text="The short name that tables use, such as deltacom-tx.",
            ),
        ),
        migrations.AlterField(
            model_name="historicalterm",
            name="name",
            field=models.CharField(choices=factors.tariffs.terms.term_choices, max_length=40, verbose_name="term"),
        ),
        migrations.AlterField(
            model_name="tariff",
            name="code",
            field=models.SlugField(
                error_messages={"invalid": "Use only letters, numbers, hyphens and underscores, such as acme-tx."},
                help_text="The short name that tables use, such as deltacom-tx.",
                unique=True,
            ),
        ),
        migrations.AlterField(
            model_name="term",
            name="name",
            field=models.CharField(choices=factors.tariffs.terms.term_choices, max_length=40, verbose_name="term"),
        ),
        migrations.RunPython(state_the_wireless_claims_term, migrations.RunPython.noop),
    ]
