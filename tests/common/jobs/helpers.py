from common.jobs import operations
from common.jobs.models import Job


def drain():
    """Run every queued job here, as a worker would. Returns them as they ended."""
    ran = []
    while job := Job.objects.filter(state="queued").order_by("pk").first():
        operations.run(job.pk)
        ran.append(job.pk)
    return list(Job.objects.filter(pk__in=ran).order_by("pk"))
