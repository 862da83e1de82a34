from django.db import migrations

from common.triggers import freeze


class Migration(migrations.Migration):
    dependencies = [("receivables", "0001_initial")]
    operations = [freeze("receivables_entry"), freeze("receivables_notice"), freeze("receivables_journalclose")]
