from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Alert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("to", models.CharField(max_length=254)),
                ("subject", models.CharField(max_length=300)),
                ("body", models.TextField()),
                ("created_at", models.DateTimeField()),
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
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Trouble",
            fields=[
                ("key", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("noticed_at", models.DateTimeField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
