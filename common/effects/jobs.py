from common.effects.gauge import gauge
from common.effects.models import Preview
from common.effects.revisions import replay
from common.effects.trials import effect_of
from common.jobs.models import Job
from common.jobs.registry import JobKind, Result
from common.refusals import Refusal


def _work_out(job: Job, preview: int) -> Result:
    pending = Preview.objects.filter(pk=preview).first()
    if pending is None:
        raise Refusal("This edit is no longer waiting.")
    pending.state = gauge().state()
    pending.effect = effect = effect_of(lambda: replay(pending.rows), progress=job.progress)
    Preview.objects.filter(pk=preview).update(state=pending.state, stored_effect=pending.stored_effect)
    return Result(effect.summary if effect else "No issued bill would change.", link=pending.get_absolute_url())


JOBS = [JobKind("work_out_effect", "Work out an edit's effect", _work_out, "bills.draft_invoice")]
