from django.db.models import Q, QuerySet

from audits.verifications.models import Verification
from factors.filings.models import Filing


def filings_in_question(verification: Verification) -> QuerySet[Filing]:
    """The other party's PVU filings that bear on this customer, latest first."""
    filings = Filing.objects.filter(company=verification.company_id, factor=verification.factor, withdrawn=False)
    return filings.filter(Q(acna=verification.acna_id) | Q(acna=None)).select_related("acna", "code")
