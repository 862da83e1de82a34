"""What a token can be limited to. A limit only takes away: the token's user still needs each permission."""

import re
from collections.abc import Collection
from typing import NamedTuple


class Scope(NamedTuple):
    title: str
    # Each request that it allows, as a pattern over the method and path.
    requests: tuple[str, ...]


_OWN_JOB = r"GET /api/jobs/\d+"
SCOPES = {
    "call_files": Scope("Uploading call files", ("POST /api/call-files", _OWN_JOB)),
    "filings": Scope("Submitting and reading filings", ("(GET|POST) /api/filings", "GET /api/factors")),
    "remittances": Scope("Entering and reading remittances", (r"(GET|POST) /api/remittances(/\d+)?",)),
    "runs": Scope("Starting bill runs", ("POST /api/runs", _OWN_JOB)),
    "read": Scope("Reading, with reports", ("GET /api/.*", "POST /api/reports/[^/]+/runs")),
    "metrics": Scope("Metrics", ("GET /metrics",)),
}


def allows(scopes: Collection[str], method: str, path: str) -> bool:
    """A token with no scopes is not limited."""
    patterns = (pattern for name in scopes if name in SCOPES for pattern in SCOPES[name].requests)
    return not scopes or any(re.fullmatch(pattern, f"{method} {path}") for pattern in patterns)


def in_words(scopes: Collection[str]) -> str:
    return "; ".join(SCOPES[name].title.lower() if name in SCOPES else name for name in scopes) or "not limited"
