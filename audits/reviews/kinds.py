"""The three kinds of matter, behind one set of questions."""

from audits.matters.findings import Dollars, Finding
from audits.matters.models import Matter
from audits.piu import findings as piu
from audits.piu.models import Audit, DataRequest
from audits.verifications import findings as verifications
from audits.verifications.models import Verification

KINDS: dict[str, type[Matter]] = {"verification": Verification, "data_request": DataRequest, "audit": Audit}


def kind_of(matter: Matter) -> str:
    return next(name for name, model in KINDS.items() if isinstance(matter, model))


def view_permission(model: type[Matter]) -> str:
    return f"{model._meta.app_label}.view_{model._meta.model_name}"


def finding_of(matter: Matter) -> Finding | None:
    if isinstance(matter, Verification):
        return verifications.finding_of(matter)
    if isinstance(matter, DataRequest):
        return piu.request_finding(matter)
    assert isinstance(matter, Audit)
    return piu.audit_finding(matter)


def dollars_of(matter: Matter) -> list[Dollars]:
    if isinstance(matter, Verification):
        return verifications.dollars_of(matter)
    if isinstance(matter, DataRequest):
        return piu.request_dollars(matter)
    assert isinstance(matter, Audit)
    return piu.audit_dollars(matter)
