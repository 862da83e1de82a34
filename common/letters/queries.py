import hashlib
from collections.abc import Iterator

from django.db.models import QuerySet

from common.letters.models import Letter


def letters_about(*refs: str) -> QuerySet[Letter]:
    return Letter.objects.filter(subject_ref__in=refs).defer("pdf").prefetch_related("emails")


def altered_letters() -> Iterator[str]:
    for letter in Letter.objects.order_by("pk").iterator(100):
        if hashlib.sha256(letter.pdf).hexdigest() != letter.sha256:
            yield f"The kept copy of '{letter}', dated {letter.date}, has changed: its checksum differs."
