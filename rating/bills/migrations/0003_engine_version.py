from django.db import migrations, models

import rating.engine.version


class Migration(migrations.Migration):
    dependencies = [("bills", "0002_freeze_issued")]

    operations = [
        migrations.AlterModelTable("Settlement", "bills_settlement"),
        migrations.RenameModel("Settlement", "PeriodFingerprint"),
        # On SQLite, AddField would copy every rating into a new table, and lose the triggers that freeze them.
        migrations.RunSQL(
            "ALTER TABLE bills_rating ADD COLUMN engine_version smallint DEFAULT 1 NOT NULL CHECK (engine_version >= 0)",
            "ALTER TABLE bills_rating DROP COLUMN engine_version",
            state_operations=[
                migrations.AddField(
                    "rating",
                    "engine_version",
                    models.PositiveSmallIntegerField(db_default=1, default=rating.engine.version.current_version),
                )
            ],
        ),
    ]
