from typing import Any

from django.db import migrations, models

from common.triggers import freeze
from rating.seals.chain import checksum, with_credits


def seal_earlier_entries(apps: Any, editor: Any) -> None:
    Seal, Head = apps.get_model("seals", "Seal"), apps.get_model("seals", "Head")
    ends, seals = {}, []
    entries = apps.get_model("receivables", "Entry").objects.order_by("id").values()
    for entry in with_credits(entries.iterator(), apps.get_model("receivables", "BillCredit").objects.all()):
        account = entry["account_id"]
        ends[account] = checksum(ends.get(account, ""), entry)
        seals.append(Seal(entry=entry["id"], account=account, checksum=ends[account]))
    Seal.objects.bulk_create(seals, batch_size=1000)
    Head.objects.bulk_create([Head(account=account, checksum=last) for account, last in ends.items()], batch_size=1000)


class Migration(migrations.Migration):
    initial = True

    dependencies = [("receivables", "0004_from_the_ledger")]

    operations = [
        migrations.CreateModel(
            name="Head",
            fields=[
                ("account", models.BigIntegerField(primary_key=True, serialize=False)),
                ("checksum", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Seal",
            fields=[
                ("entry", models.BigIntegerField(primary_key=True, serialize=False)),
                ("account", models.BigIntegerField()),
                ("checksum", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.RunPython(seal_earlier_entries, migrations.RunPython.noop),
        freeze("seals_seal"),
    ]
