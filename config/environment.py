"""Settings that are worked out from the environment."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

import dj_database_url

BROKER_SECONDS = 3
# What Meetpoint keeps in its home folder. The inbox is left to whoever set up its senders.
_OWN_FOLDERS = ("files", "outbox", "backups", "queue", "locks")
_DATABASE = "meetpoint.sqlite3"


def _url(name: str, *schemes: str) -> SplitResult | None:
    if not (text := os.environ.get(name)):
        return None
    url = urlsplit(text)
    if url.scheme not in schemes:
        sys.exit(f"{name} must begin with {' or '.join(f'{scheme}://' for scheme in schemes)}.")
    return url


def number(name: str, default: int, least: int = 1) -> int:
    text = os.environ.get(name, "").strip() or str(default)
    if not (text.isascii() and text.isdigit() and least <= int(text) <= 10**6):
        sys.exit(f"{name} must be a whole number from {least} to 1000000.")
    return int(text)


def choice(name: str, *words: str) -> str:
    """One of the words, or blank."""
    if (word := os.environ.get(name, "").strip().lower()) and word not in words:
        sys.exit(f"{name} must be {' or '.join(words)}.")
    return word


def listed(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def _restrict(path: Path, allowed: int = 0) -> None:
    """Take away what anyone but the owner may do, beyond `allowed`. What we do not own is not ours to change."""
    with suppress(OSError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if taken := mode & 0o077 & ~allowed:
            path.chmod(mode & ~taken)


def _make_private(folder: Path) -> None:
    inbox = folder / "inbox"
    has_senders = inbox.exists() and (inbox.stat().st_uid, inbox.stat().st_gid) != (os.geteuid(), os.getegid())
    # A folder such as /tmp is everybody's, and another user's inbox must stay within their reach.
    is_shared = folder.stat().st_mode & stat.S_ISVTX
    if not is_shared:
        _restrict(folder, 0o011 if has_senders else 0)
    if is_shared or has_senders:
        with suppress(OSError):
            for name in _OWN_FOLDERS:
                (folder / name).mkdir(mode=0o700, exist_ok=True)
            if not os.environ.get("DATABASE_URL") and not (folder / _DATABASE).exists():
                (folder / _DATABASE).touch(mode=0o600)
    for name in (*_OWN_FOLDERS, _DATABASE, f"{_DATABASE}-wal", f"{_DATABASE}-shm", "secret_key"):
        _restrict(folder / name)


def home() -> Path:
    folder = Path(os.environ.get("MEETPOINT_HOME") or "~/.meetpoint").expanduser().resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        _make_private(folder)
    except OSError as error:
        sys.exit(f"MEETPOINT_HOME cannot be used: {error}")
    return folder


def secret_key(folder: Path) -> str:
    path = folder / "secret_key"
    if not path.exists():
        # Written whole, then linked, so that two first starts agree on one key.
        draft = folder / f"secret_key.{secrets.token_hex(8)}"
        try:
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_urlsafe(50))
            os.link(draft, path)
        except FileExistsError:
            pass
        except OSError as error:
            sys.exit(f"MEETPOINT_HOME cannot be written to: {error}")
        finally:
            draft.unlink(missing_ok=True)
    return path.read_text()


def database_seconds() -> int:
    return number("MEETPOINT_DATABASE_SECONDS", 600)


def database(folder: Path) -> dict[str, Any]:
    if _url("DATABASE_URL", "postgres", "postgresql"):
        found: dict[str, Any] = dict(dj_database_url.config(conn_health_checks=True))
        # A server that has vanished is given up within a minute. The URL's own options win.
        waits = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
        return found | {"OPTIONS": waits | {"tcp_user_timeout": 60_000} | found.get("OPTIONS", {})}
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": str(folder / _DATABASE),
        # Writers take turns for whole transactions, which stands in for row locks.
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": database_seconds(),
            # Each statement that may have to be undone would otherwise write a temporary file.
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA temp_store=MEMORY",
        },
    }


def broker(folder: Path) -> tuple[str, dict[str, Any]]:
    if url := _url("REDIS_URL", "redis", "rediss"):
        address = os.environ["REDIS_URL"]
        # Celery would otherwise accept any certificate.
        if url.scheme == "rediss" and "ssl_cert_reqs" not in parse_qs(url.query):
            address += f"{'&' if url.query else '?'}ssl_cert_reqs=required"
        waits = {"socket_connect_timeout": BROKER_SECONDS, "socket_timeout": BROKER_SECONDS}
        return address, waits | {"socket_keepalive": True, "health_check_interval": 10}
    queue = folder / "queue"
    queue.mkdir(mode=0o700, exist_ok=True)
    options = {"data_folder_in": str(queue), "data_folder_out": str(queue), "polling_interval": 0.5}
    return "filesystem://localhost//", options


def site() -> SplitResult | None:
    return _url("MEETPOINT_URL", "https", "http")


def trusted_proxies() -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(text) for text in listed("MEETPOINT_TRUSTED_PROXIES")]
    except ValueError as error:
        sys.exit(f"MEETPOINT_TRUSTED_PROXIES takes addresses or networks, such as 127.0.0.1 or 10.0.0.0/24: {error}.")


class Provider(NamedTuple):
    issuer: str
    client_id: str
    client_secret: str
    scopes: str
    groups_claim: str
    # Each of the provider's groups, with a role that it gives.
    roles: list[tuple[str, str]]


def _roles() -> list[tuple[str, str]]:
    """A variable for each role, so that a group's name may hold anything but a semicolon."""
    roles = {
        "ADMINISTRATORS": "Tariff administrator",
        "CLERKS": "Billing clerk",
        "AUDITORS": "Auditor",
        "READERS": "Read-only",
    }
    named = ((os.environ.get(f"MEETPOINT_OIDC_{name}", ""), role) for name, role in roles.items())
    if not (found := [(group.strip(), role) for text, role in named for group in text.split(";") if group.strip()]):
        sys.exit(f"Single sign-on needs a group in one of {', '.join(f'MEETPOINT_OIDC_{name}' for name in roles)}.")
    return found


def provider() -> Provider | None:
    if (issuer := _url("MEETPOINT_OIDC_ISSUER", "https", "http")) is None:
        return None
    if issuer.scheme == "http" and issuer.hostname not in ("localhost", "127.0.0.1", "::1"):
        sys.exit("MEETPOINT_OIDC_ISSUER must begin with https://.")
    client_id, secret = os.environ.get("MEETPOINT_OIDC_CLIENT_ID"), os.environ.get("MEETPOINT_OIDC_CLIENT_SECRET")
    if not (client_id and secret):
        sys.exit("MEETPOINT_OIDC_ISSUER needs MEETPOINT_OIDC_CLIENT_ID and MEETPOINT_OIDC_CLIENT_SECRET.")
    scopes = " ".join(dict.fromkeys(["openid", "email", "profile", *listed("MEETPOINT_OIDC_SCOPES")]))
    groups_claim = os.environ.get("MEETPOINT_OIDC_GROUPS_CLAIM") or "groups"
    return Provider(os.environ["MEETPOINT_OIDC_ISSUER"], client_id, secret, scopes, groups_claim, _roles())


def logs() -> dict[str, Any]:
    """Only warnings and errors, unless a form is chosen: then also each request, sign-in and job."""
    form = choice("MEETPOINT_LOG", "json", "text")
    events = {name: {"level": "INFO"} for name in ("meetpoint", "common.jobs.operations") if form}
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": f"common.logs.{'Json' if form == 'json' else 'Text'}Formatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "django": {"level": "ERROR"},
            "django.server": {"level": "ERROR"},
            # Naming it takes away gunicorn's own handler, which writes in another form.
            "gunicorn.error": {"level": "WARNING", "propagate": True},
            **events,
        },
    }


def mail_server() -> dict[str, Any]:
    """With none named, mail goes to a folder. No host is ever assumed."""
    url = _url("MEETPOINT_SMTP_URL", "smtp", "smtp+tls", "smtps")
    if url is None:
        return {"EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend"}
    if not (url.hostname and os.environ.get("MEETPOINT_FROM_EMAIL")):
        sys.exit("MEETPOINT_SMTP_URL needs a host, and MEETPOINT_FROM_EMAIL the address that mail is sent from.")
    return {
        "EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend",
        "EMAIL_HOST": url.hostname,
        "EMAIL_PORT": url.port or {"smtp": 25, "smtp+tls": 587, "smtps": 465}[url.scheme],
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme == "smtp+tls",
        "EMAIL_USE_SSL": url.scheme == "smtps",
    }
