"""Emails to the operator. They are not jobs, since the trouble may be that no job runs."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db import IntegrityError, connection, transaction
from django.db.models import Q
from django.utils import timezone

from backoffice.monitoring.models import Alert, Trouble
from backoffice.monitoring.troubles import NEWS_FOR, Found, troubles
from common.mail import SENDABLE, Message, mail_each, send_once

logger = logging.getLogger(__name__)
EVERY_SECONDS = 15
RETRY_AFTER = timedelta(minutes=5)
# Longer than the gap between two runs of a monthly schedule, whose key must outlast it.
KEPT_FOR = timedelta(days=90)


@transaction.atomic
def _record(new: list[Found], now: datetime) -> None:
    Trouble.objects.bulk_create(Trouble(key=found.key, noticed_at=now) for found in new)
    more = f", and {len(new) - 1} more" if len(new) > 1 else ""
    subject = f"Meetpoint: {new[0].headline[:250]}{more}"
    body = "\n\n".join(f"{found.headline}\n{found.detail}".strip() for found in new) + "\n"
    Alert.objects.bulk_create(Alert(to=to, subject=subject, body=body, created_at=now) for to in settings.OPERATORS)
    Trouble.objects.filter(noticed_at__lt=now - KEPT_FOR).delete()
    Alert.objects.filter(created_at__lt=now - KEPT_FOR).delete()


def _send(alert: Alert) -> None:
    send_once(Alert.objects.filter(pk=alert.pk), Message([alert.to], alert.subject, alert.body))
    alert.refresh_from_db()
    if alert.error:
        logger.warning("%s was refused: %s", alert, alert.error)


def tell_operators(now: datetime) -> None:
    """Of each trouble once, in one email. One that certainly did not go is tried again for two days."""
    found = {each.key: each for each in troubles(now)}
    told = set(Trouble.objects.filter(key__in=found).values_list("key", flat=True))
    if new := [each for key, each in found.items() if key not in told]:
        # Another process was first.
        with suppress(IntegrityError):
            _record(new, now)
    unsent = Alert.objects.filter(state__in=SENDABLE, created_at__gte=now - NEWS_FOR).order_by("pk")
    mail_each(list(unsent.filter(Q(tried_at=None) | Q(tried_at__lt=now - RETRY_AFTER))), _send, lambda *_: None)


@contextmanager
def watching() -> Iterator[None]:
    """Workers and schedulers all watch, so that each can report what the other has left undone."""
    stopped = threading.Event()

    def watch() -> None:
        while not stopped.wait(EVERY_SECONDS):
            try:
                tell_operators(timezone.now())
            except Exception as error:
                logger.warning("The operator could not be told of trouble just now: %s", error)
            connection.close()

    if settings.OPERATORS:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
