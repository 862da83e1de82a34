"""Neither table has a foreign key, so that removing an entry or an account leaves its seals to tell of it."""

from django.db import models


class Seal(models.Model):
    """The checksum of a ledger entry and of every earlier one on its account. The database refuses to change it."""

    entry = models.BigIntegerField(primary_key=True)
    account = models.BigIntegerField()
    checksum = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()


class Head(models.Model):
    """Where an account's chain ends, which shows a last entry that was removed together with its seal."""

    account = models.BigIntegerField(primary_key=True)
    checksum = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()
