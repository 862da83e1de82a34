"""A posted form that reaches issued bills is not kept until its user has seen the effect and posted it again."""

from collections.abc import Callable, Collection, Iterable
from datetime import timedelta

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone

from common.effects.gauge import TooLarge, gauge
from common.effects.models import Preview
from common.effects.results import Effect
from common.effects.revisions import packed
from common.effects.trials import Trial, keep_known
from common.jobs.operations import enqueue
from common.refusals import Refusal

# The field that names the preview being confirmed.
CONFIRMED = "confirmed_preview"
# Long enough for a second person to approve it.
KEPT_FOR = timedelta(days=14)
View = Callable[[], HttpResponse]


def _fields(request: HttpRequest) -> list[list[str]]:
    own = ((name, values) for name, values in request.POST.lists() if name not in (CONFIRMED, "csrfmiddlewaretoken"))
    return [[name, value.replace("\0", "")] for name, values in own for value in values]


def _said(fields: Iterable[list[str]], ignoring: Collection[str]) -> list[list[str]]:
    # A browser sends back a hidden field's line ends in its own way.
    return sorted([name, value.replace("\r\n", "\n")] for name, value in fields if name not in ignoring)


def _confirmed(request: HttpRequest, ignoring: Collection[str]) -> Preview | None:
    """The preview that this post confirms, if it was of this very form."""
    key = request.POST.get(CONFIRMED, "")
    if not (key.isascii() and key.isdigit() and len(key) < 18):
        return None
    shown = Preview.objects.filter(pk=key, user=request.user.pk, url=request.get_full_path()).first()
    return shown if shown and _said(shown.posted, ignoring) == _said(_fields(request), ignoring) else None


def _keep(request: HttpRequest, view: View, effect: Effect, title: str, shown: Preview | None) -> HttpResponse:
    for _, files in request.FILES.lists():
        for file in files:
            file.seek(0)
    try:
        response = keep_known(view, effect, title, request.user)  # type: ignore[arg-type]
    except Refusal as refusal:
        if shown is None:
            raise
        _forget_messages(request)
        messages.error(request, str(refusal))
        return HttpResponseRedirect(shown.get_absolute_url())
    if shown:
        shown.delete()
    return response


def _forget_messages(request: HttpRequest) -> None:
    """They tell of an edit that was rolled back. Django has no public way to take a message back."""
    getattr(messages.get_messages(request), "_queued_messages", []).clear()


@transaction.atomic
def hold(preview: Preview) -> Preview:
    """Save a preview. If its effect is not known yet, a job works that out."""
    Preview.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
    preview.save()
    if preview.effect is None:
        title = f"Work out the effect: {preview.title}"
        preview.job = enqueue("work_out_effect", {"preview": preview.pk}, preview.user, title=title)
        preview.save(update_fields=["job"])
    return preview


def previewed(request: HttpRequest, view: View, title: str, ignoring: Collection[str] = ()) -> HttpResponse:
    """The view's response, or a page with its effect on issued bills and a button that confirms it.

    The view may be called twice. `ignoring` names fields that can differ between the preview and its confirmation.
    """
    if request.method != "POST":
        return view()
    shown = _confirmed(request, ignoring)
    if shown and shown.effect is not None and shown.state == gauge().state():
        return _keep(request, view, shown.effect, title, shown)

    preview = Preview(user=request.user, title=title, url=request.get_full_path(), posted=_fields(request))  # type: ignore[misc]
    trial, reach = Trial(), None
    with transaction.atomic():
        with trial.watching():
            response = view()
        try:
            if (reach := trial.reach(quick=True)) is None:
                return response
        except TooLarge:
            preview.rows = packed(trial.steps())
        preview.changes = list(map(str, trial.steps()))
        transaction.set_rollback(True)
    _forget_messages(request)

    if reach:
        preview.state = gauge().state()
        preview.effect = effect = reach.effect()
        if not effect or (shown and shown.effect == effect):
            return _keep(request, view, effect, title, shown)
    if shown:
        messages.warning(request, "Records changed after you saw the effect, so nothing was saved. Review it again.")
        shown.delete()
    return HttpResponseRedirect(hold(preview).get_absolute_url())
