"""What every endpoint shares: who is calling, paging, and how values are written."""

from datetime import date
from typing import Annotated, Any

from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils import timezone
from ninja import Field, Schema
from ninja.errors import HttpError
from ninja.pagination import PaginationBase
from ninja.security import HttpBearer
from pydantic import AfterValidator, BeforeValidator, ConfigDict, WithJsonSchema

from backoffice.api import scopes
from backoffice.api.operations import token_of
from common.fields import validate_day
from common.periods import parse_period
from common.reports.writers import Kind, written
from common.tables import cells


class Bearer(HttpBearer):
    def __init__(self, *permissions: str) -> None:
        """An upload names its permissions here, so that they are checked before the file is written to disk."""
        super().__init__()
        self.permissions = permissions

    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        """This comes before the body is read."""
        if not (found := token_of(token, timezone.localdate())):
            return None
        if not scopes.allows(found.scopes, request.method or "", request.path_info):
            raise HttpError(403, f"This token is limited to {scopes.in_words(found.scopes)}.")
        _require(found.user, self.permissions)
        request.user, request.scopes = found.user, found.scopes  # type: ignore[attr-defined]
        return found.user


def _require(user: User, permissions: tuple[str, ...]) -> None:
    if missing := [name for name in permissions if not user.has_perm(name)]:
        raise HttpError(403, f"The user {user} lacks the permission {missing[0]}.")


def may_read(request: HttpRequest) -> bool:
    """A token that may not read can still watch its user's own jobs."""
    return scopes.allows(request.scopes, "GET", "/api/jobs")  # type: ignore[attr-defined]


def caller(request: HttpRequest, *permissions: str) -> User:
    """The token's user, if it has every one of these permissions."""
    user: User = request.auth  # type: ignore[attr-defined]
    _require(user, permissions)
    return user


def _clean_text(text: str) -> str:
    cells.check(text)
    return text.strip()


def _clean_day(day: date) -> date:
    validate_day(day)
    return day


Text = Annotated[str, AfterValidator(_clean_text)]
Day = Annotated[date, AfterValidator(_clean_day)]
Period = Annotated[
    date,
    BeforeValidator(lambda text: parse_period(str(text))),
    WithJsonSchema({"type": "string", "examples": ["2026-06"]}),
]
# Figures go out as strings, as most JSON readers would make a float of a number.
Money = Annotated[str, BeforeValidator(lambda value: written(value, Kind.MONEY)), Field(examples=["1234.50"])]
Figure = Annotated[str, BeforeValidator(written), Field(examples=["0.0049447"])]
Month = Annotated[str, BeforeValidator(lambda value: written(value, Kind.PERIOD)), Field(examples=["2026-06"])]


class Submission(Schema):
    """A misspelled field is refused, as leaving it out would change what is done."""

    model_config = ConfigDict(extra="forbid")


class Pages(PaginationBase):
    class Input(Schema):
        page: int = Field(1, ge=1, le=1_000_000)
        page_size: int = Field(100, ge=1, le=1000)

    class Output(Schema):
        count: int
        next: str | None
        items: list[Any]

    def paginate_queryset(
        self, queryset: Any, pagination: Input, request: HttpRequest, **params: Any
    ) -> dict[str, Any]:
        end, count = pagination.page * pagination.page_size, self._items_count(queryset)
        query = request.GET.copy()
        query["page"] = str(pagination.page + 1)
        following = f"{request.path}?{query.urlencode()}" if end < count else None
        return {"count": count, "next": following, "items": list(queryset[end - pagination.page_size : end])}
