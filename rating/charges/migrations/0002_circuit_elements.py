from decimal import Decimal

import django.core.validators
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [
        ("carriers", "0002_federal_tariff_and_account_end"),
        ("charges", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="facility",
            options={"ordering": ["circuit", "usoc"], "verbose_name_plural": "facilities"},
        ),
        migrations.AddField(
            model_name="facility",
            name="billing_percentage",
            field=common.fields.ExactField(
                decimal_places=4,
                default=Decimal("100"),
                help_text="The company's share of an element charged by the mile, or of another meet point element.",
                max_digits=7,
                validators=[
                    django.core.validators.MinValueValidator(Decimal("0")),
                    django.core.validators.MaxValueValidator(Decimal("100")),
                ],
            ),
        ),
        migrations.AddField(
            model_name="facility",
            name="miles",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="For an element charged by the mile.",
                null=True,
                validators=[django.core.validators.MaxValueValidator(9999)],
            ),
        ),
        migrations.AddField(
            model_name="facility",
            name="piu",
            field=models.PositiveSmallIntegerField(
                blank=True,
                help_text="Its own, which outranks filings.",
                null=True,
                validators=[django.core.validators.MaxValueValidator(100)],
                verbose_name="PIU",
            ),
        ),
        migrations.AddField(
            model_name="facility",
            name="usoc",
            field=models.CharField(
                blank=True,
                help_text="Tells apart the elements of one circuit. Printed on invoices.",
                max_length=10,
                verbose_name="USOC",
            ),
        ),
        migrations.AddField(
            model_name="historicalfacility",
            name="billing_percentage",
            field=common.fields.ExactField(
                decimal_places=4,
                default=Decimal("100"),
                help_text="The company's share of an element charged by the mile, or of another meet point element.",
                max_digits=7,
                validators=[
                    django.core.validators.MinValueValidator(Decimal("0")),
                    django.core.validators.MaxValueValidator(Decimal("100")),
                ],
            ),
        ),
        migrations.AddField(
            model_name="historicalfacility",
            name="miles",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="For an element charged by the mile.",
                null=True,
                validators=[django.core.validators.MaxValueValidator(9999)],
            ),
        ),
        migrations.AddField(
            model_name="historicalfacility",
            name="piu",
            field=models.PositiveSmallIntegerField(
                blank=True,
                help_text="Its own, which outranks filings.",
                null=True,
                validators=[django.core.validators.MaxValueValidator(100)],
                verbose_name="PIU",
            ),
        ),
        migrations.AddField(
            model_name="historicalfacility",
            name="usoc",
            field=models.CharField(
                blank=True,
                help_text="Tells apart the elements of one circuit. Printed on invoices.",
                max_length=10,
                verbose_name="USOC",
            ),
        ),
        migrations.AlterField(
            model_name="facility",
            name="circuit",
            field=models.CharField(help_text="The circuit ID. Printed on invoices.", max_length=60),
        ),
        migrations.AlterField(
            model_name="historicalfacility",
            name="circuit",
            field=models.CharField(help_text="The circuit ID. Printed on invoices.", max_length=60),
        ),
        migrations.AlterField(
            model_name="historicalothercharge",
            name="reference",
            field=models.CharField(
                help_text="Your own number for it, so that it counts once. Printed on invoices.", max_length=60
            ),
        ),
        migrations.AlterField(
            model_name="othercharge",
            name="reference",
            field=models.CharField(
                help_text="Your own number for it, so that it counts once. Printed on invoices.", max_length=60
            ),
        ),
        migrations.AddConstraint(
            model_name="facility",
            constraint=models.UniqueConstraint(
                fields=("circuit", "usoc"),
                name="one_element_per_circuit_and_usoc",
                violation_error_message="This circuit is on record. Give each of its elements a USOC of its own.",
            ),
        ),
    ]
