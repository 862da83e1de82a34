from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("schedules", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="mailing",
            name="error",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="mailing",
            name="state",
            field=models.CharField(
                choices=[
                    ("waiting", "Waiting"),
                    ("unconfirmed", "May not have gone"),
                    ("sent", "Accepted by the mail server"),
                    ("outbox", "Not sent: no mail server"),
                    ("failed", "Failed"),
                ],
                default="sent",
                max_length=12,
            ),
        ),
        migrations.AddField(
            model_name="mailing",
            name="tried_at",
            field=models.DateTimeField(null=True),
        ),
    ]
