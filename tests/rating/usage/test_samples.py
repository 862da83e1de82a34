import io
from datetime import datetime

from rating.usage.models import UsageFile
from rating.usage.samples import read_sample

SAMPLE = b"start,seconds,direction,calling,called\n2026-06-01T15:00:00Z,60,T,5125550101,2145550100\nsoon,1,T,,\n"


def test_a_carriers_sample_needs_no_office_and_is_not_stored(company):
    (block,) = read_sample(io.BytesIO(SAMPLE), "theirs.csv", len(SAMPLE), company)
    assert block.calls.select("start", "placement").rows() == [(datetime(2026, 6, 1, 10), "intrastate")]
    assert (block.rejected["line"].to_list(), block.has_ip, UsageFile.objects.count()) == ([3], False, 0)
