from decimal import Decimal

from audits.disputes import operations
from tests.rating.receivables.books import day


def claim(world, amount, withheld, on="08-10", **fields):
    fields = {"reference": f"C-{amount}", "grounds": "The rate is wrong.", "actor": None} | fields
    return operations.open_dispute(world.invoice, received=day(on), amount=Decimal(amount), withheld=withheld, **fields)


def resolve(dispute, on, allowed, **fields):
    return operations.resolve(dispute, day=day(on), allowed=Decimal(allowed), decision="Agreed.", actor=None, **fields)
