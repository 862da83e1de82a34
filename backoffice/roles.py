"""The four roles, as groups that `migrate` keeps up to date. Only a superuser manages users."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import Group, Permission

ADMINISTRATOR, CLERK, AUDITOR, READ_ONLY = "Tariff administrator", "Billing clerk", "Auditor", "Read-only"

_EVIDENCE = ("evidence.add_evidence", "evidence.download_evidence")
_READ = ("*.view_*", "!files.*", "!api.*")
# Patterns over `app.codename`. The last that matches decides, and `!` denies.
ROLES = {
    ADMINISTRATOR: ("*", "!api.*", "!*.record_*", "!approvals.*_policy", "approvals.view_policy"),
    CLERK: (
        *_READ,
        *("bills.draft_invoice", "bills.issue_invoice"),
        *("usage.add_usagefile", "usage.download_calls"),
        *("charges.*_facility", "charges.*_onetimecharge", "charges.*_othercharge"),
        *("approvals.approve_issue", "approvals.approve_refund", "approvals.approve_write_off"),
        *("receivables.*", "deliveries.*", "disputes.*", "letters.*", "parallel.*", *_EVIDENCE),
    ),
    AUDITOR: (*_READ, *_EVIDENCE, "files.view_*", "usage.download_calls", "letters.*", "*.record_*"),
    READ_ONLY: _READ,
}


def _grants(patterns: Iterable[str], name: str) -> bool:
    matching = [pattern for pattern in patterns if fnmatchcase(name, pattern.lstrip("!"))]
    # A record's history is read through the record's own permission, and nobody edits it.
    return bool(matching) and not matching[-1].startswith("!") and "_historical" not in name


def install() -> None:
    own = [app for app in apps.get_app_configs() if app.name in settings.MEETPOINT_APPS]
    permissions = list(
        Permission.objects.filter(content_type__app_label__in=[app.label for app in own]).select_related("content_type")
    )
    for role, patterns in ROLES.items():
        group, _ = Group.objects.get_or_create(name=role)
        group.permissions.set([p for p in permissions if _grants(patterns, f"{p.content_type.app_label}.{p.codename}")])
