from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="DeadlineReminder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("subject_ref", models.CharField(max_length=100)),
                ("status", models.CharField(max_length=20)),
                ("due", models.DateField()),
                ("stage", models.CharField(choices=[("near", "Due soon"), ("overdue", "Overdue")], max_length=10)),
                ("to", models.EmailField(max_length=254)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("unconfirmed", "May not have gone"),
                            ("sent", "Accepted by the mail server"),
                            ("outbox", "Not sent: no mail server"),
                            ("failed", "Failed"),
                        ],
                        default="waiting",
                        max_length=12,
                    ),
                ),
                ("error", models.TextField(blank=True)),
                ("tried_at", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["id"],
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("subject_ref", "status", "due", "stage", "to"), name="each_deadline_once"
                    )
                ],
            },
        ),
    ]
