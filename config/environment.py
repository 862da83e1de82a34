"""Settings that are worked out from the environment."""

import os
import secrets
import sys
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

import dj_database_url


def _url(name: str, *schemes: str) -> SplitResult | None:
    if not (text := os.environ.get(name)):
        return None
    url = urlsplit(text)
    if url.scheme not in schemes:
        sys.exit(f"{name} must begin with {' or '.join(f'{scheme}://' for scheme in schemes)}.")
    return url


def home() -> Path:
    folder = Path(os.environ.get("MEETPOINT_HOME") or "~/.meetpoint").expanduser().resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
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


def database(folder: Path) -> dict[str, Any]:
    if _url("DATABASE_URL", "postgres", "postgresql"):
        return dict(dj_database_url.config(conn_health_checks=True))
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": str(folder / "meetpoint.sqlite3"),
        # Writers take turns for whole transactions, which stands in for row locks.
        "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 600, "init_command": "PRAGMA journal_mode=WAL"},
    }


def broker(folder: Path) -> tuple[str, dict[str, Any]]:
    if _url("REDIS_URL", "redis", "rediss"):
        return os.environ["REDIS_URL"], {"socket_connect_timeout": 5, "health_check_interval": 10}
    queue = folder / "queue"
    queue.mkdir(exist_ok=True)
    folders = {"data_folder_in": queue, "data_folder_out": queue, "control_folder": folder / "queue-control"}
    return "filesystem://localhost//", {name: str(path) for name, path in folders.items()} | {"polling_interval": 0.5}


def site() -> SplitResult | None:
    return _url("MEETPOINT_URL", "https", "http")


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
