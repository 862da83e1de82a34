from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="requeued_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="pulse",
            name="reaches_broker",
            field=models.BooleanField(db_default=True, default=True),
        ),
    ]
