from common.jobs.models import Job
from common.jobs.registry import JobKind, Result
from common.letters.models import LetterEmail
from common.letters.operations import deliver
from common.mail import MailState, mail_each
from common.vocabulary import counted


def email_letter(job: Job, emails: list[int]) -> Result:
    sendings = list(LetterEmail.objects.filter(pk__in=emails).select_related("letter"))
    failures = mail_each(sendings, deliver, job.progress)

    def having(state: MailState) -> list[LetterEmail]:
        return [sending for sending in sendings if sending.state == state]

    warnings = [f"{each} may not have gone. Ask, or send it again." for each in having(MailState.UNCONFIRMED)]
    if having(MailState.OUTBOX):
        warnings.append("No mail server is set, so the letter went to the outbox folder and not to the carrier.")
    failures += [f"{each} was refused: {each.error}" for each in having(MailState.FAILED)]
    summary = f"Sent {counted(len(having(MailState.SENT)), 'email')}."
    return Result(summary, warnings, failures, sendings[0].letter.get_absolute_url())


JOBS = [JobKind("email_letter", "Email a letter", email_letter, "letters.email_letter")]
