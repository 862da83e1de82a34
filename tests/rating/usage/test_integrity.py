import pytest

from common.refusals import Refusal
from rating.usage import integrity, totals
from rating.usage.models import Part, Tally, UsageFile
from rating.usage.store import parquet
from tests.rating.usage.helpers import JUNE, import_calls


def halved():
    frame = parquet.unpack(Tally.objects.get().totals)
    Tally.objects.update(totals=parquet.pack(frame.with_columns(frame["millis"] // 2)))


HARM = {
    "totals for 2026-06 are missing": lambda: Tally.objects.all().delete(),
    "totals for 2026-06 differ": halved,
    "counts 3 accepted calls, and has 2": lambda: UsageFile.objects.update(accepted=3, duplicate=0),
}


@pytest.fixture
def file(company):
    return import_calls([{}, {}, {"seconds": 30}, {"seconds": "x"}])


@pytest.mark.parametrize("fault", HARM)
def test_harmed_totals_are_named_and_rebuilt(file, fault):
    assert list(integrity.total_faults()) == integrity.rebuild_totals() == []
    HARM[fault]()
    assert [fault in text for text in integrity.total_faults()] == [True]
    assert (len(integrity.rebuild_totals()), list(integrity.total_faults())) == (1, [])


@pytest.mark.parametrize("fault", HARM)
def test_harmed_totals_are_never_billed(company, file, fault):
    HARM[fault]()
    assert totals.daily_totals(company, JUNE)["millis"].sum() == 90_000


def test_billing_is_refused_when_the_calls_are_lost_too(company, file):
    Tally.objects.all().delete()
    Part.objects.filter(rejected=False).delete()
    assert "4 records were read, and 1 are stored" in next(integrity.total_faults())
    with pytest.raises(Refusal, match="has lost stored calls"):
        totals.daily_totals(company, JUNE)
