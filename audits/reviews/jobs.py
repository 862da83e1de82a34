from django.urls import reverse

from common.jobs.models import Job
from common.jobs.registry import JobKind, Repeat, Result
from common.vocabulary import counted
from factors.carriers.models import Company


def price_pvus(job: Job, day: str = "") -> Result:
    from audits.reviews.ranking import store_prices

    priced = sum(store_prices(each, job.progress) for each in Company.objects.all())
    return Result(f"Priced {counted(priced, 'PVU')}.", link=reverse("admin:reviews_stake_ranking"))


JOBS = [JobKind("price_pvus", "Price PVUs for the ranking", price_pvus, "evidence.add_evidence", Repeat.DAILY)]
