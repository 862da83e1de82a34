from common.models import Actor
from common.periods import last_day
from factors.carriers.models import Company
from factors.carriers.queries import offices_between
from rating.approvals.gate import Act, require_approval
from rating.usage.models import UsageFile


def require_approval_to_withdraw(file: UsageFile, actor: Actor, reason: str) -> None:
    """Withdrawing calls of a month that has been billed re-rates that month."""
    companies, months = [], []
    for period, offices in file.tallies.order_by("period").values_list("period", "offices"):
        for company in Company.objects.filter(accounts__closed_periods__period__gte=period).distinct().order_by("pk"):
            if any(office.clli in offices for office in offices_between(company, period, last_day(period))):
                companies.append(company)
                months.append(f"{company} has billed {period:%Y-%m}, and its next bills credit these calls.")
    details = [f"{file.accepted:,} accepted calls", *months, f"Reason: {reason}"]
    require_approval(Act.RERATE, companies, f"Withdraw call file {file.pk}, {file}", details, actor)
