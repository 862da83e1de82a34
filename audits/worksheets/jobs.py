from audits.worksheets.models import Worksheet
from audits.worksheets.operations import work_out
from audits.worksheets.wording import matching_sentence, result_sentence
from common.jobs.models import Job
from common.jobs.registry import JobKind, Result


def match_sample(job: Job, worksheet: int) -> Result:
    sheet = Worksheet.objects.get(pk=worksheet)
    work_out(sheet, job.progress)
    assert sheet.outcome
    summary = f"{matching_sentence(sheet.outcome)} {result_sentence(sheet)}"
    return Result(summary, sheet.outcome.warnings, link=sheet.get_absolute_url())


JOBS = [JobKind("match_sample", "Match a call sample", match_sample, "evidence.add_evidence")]
