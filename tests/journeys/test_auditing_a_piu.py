"""From a traffic study to a corrected invoice, as an auditor and an administrator.

Each month has 10,000 minutes whose numbers tell, 40% of them interstate, and 10,000 split by the filed PIU of 70.
At a cent intrastate and a fifth of a cent interstate, that is $68.00 + $44.00. At a PIU of 40 it is $68.00 twice.
"""

import html
import re

from django.urls import reverse

from audits.piu.models import Audit, DataRequest
from backoffice.roles import ADMINISTRATOR, AUDITOR
from common.links import url_of
from tests.audits.conftest import as_role as as_role
from tests.audits.helpers import page_url, take_step
from tests.common.jobs.helpers import drain
from tests.rating.bills.helpers import AUGUST, AUSTIN, JULY, JUNE, MAY, NEW_YORK, World, call
from tests.rating.receivables.books import day, set_term


def test_from_study_to_request_to_audit_to_corrected_invoice(db, tmp_path, as_role):
    world, auditor, administrator = World(tmp_path, start=MAY), as_role(AUDITOR), as_role(ADMINISTRATOR)
    set_term(world.account, "audit_cost_points", "10")
    world.file("PIU", 70, day("04-01"))
    called = [NEW_YORK] * 4 + [AUSTIN] * 6 + [""] * 10
    world.calls(*(call(1000, f"2026-0{month}-10 12:00:00", called=to) for month in (5, 6, 7, 8) for to in called))
    assert [world.bill(period).current_charges for period in (MAY, JUNE, JULY)] == [112] * 3

    started = administrator.post(reverse("admin:report", args=["traffic-study"]), {"period": "2026-05"})
    drain()
    ((_, ask_for_data),) = administrator.get(started.url).context["tables"][0].lines
    filled_in = administrator.get(ask_for_data, follow=True).context["form"].initial
    administrator.post(reverse("admin:piu_datarequest_add"), filled_in | {"requested": "2026-06-05"})
    request = DataRequest.objects.get()
    assert (request.study_percent, request.due) == (40, day("07-05"))
    assert url_of(request) in auditor.get(reverse("admin:verifications_verification_queue")).text
    take_step(auditor, request, "answer", day="2026-06-25")
    take_step(auditor, request, "close", finding="The data does not support 70.")

    notice = {"company": world.company.pk, "acna": world.account.acna_id, "auditor": "Sample & Co."}
    notice |= {"notice": "2026-07-01", "began": "2026-07-31", "start": "2026-06-01", "through": "2026-06-30"}
    assert auditor.post(reverse("admin:piu_audit_add"), notice).status_code == 403
    administrator.post(reverse("admin:piu_audit_add"), notice)
    audit = Audit.objects.get()
    take_step(auditor, audit, "result", completed="2026-08-20", percent="40", cost="1500")

    apply = page_url(audit, "step", "apply")
    assert auditor.post(apply).status_code == 403
    first_look = administrator.get(apply)
    assert "$24.00" in first_look.text
    wider = first_look.context["form"].initial | {"apply_from": "2026-05-01", "apply_through": "2026-12-31"}
    second_look = administrator.post(apply, wider)
    assert "Nothing is applied yet" in second_look.text and "$96.00" in second_look.text
    seen = html.unescape(re.search(r'name="seen" value="([^"]*)"', second_look.text)[1])
    take_step(administrator, audit, "apply", **wider | {"seen": seen})

    august = world.bill(AUGUST)
    assert (august.corrections, august.current_charges) == (3 * 24, 3 * 24 + 136 + 1500)
    assert url_of(audit) in auditor.get(url_of(august)).text
