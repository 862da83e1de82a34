import django.db.models.deletion
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("carriers", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Stake",
            fields=[
                ("key", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("period", common.fields.PeriodField()),
                ("one_point", common.fields.ExactField(decimal_places=4, max_digits=18, null=True)),
                (
                    "company",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="carriers.company"
                    ),
                ),
            ],
            options={
                "verbose_name": "PVU ranking",
                "verbose_name_plural": "PVU ranking",
                "default_permissions": (),
            },
        ),
    ]
