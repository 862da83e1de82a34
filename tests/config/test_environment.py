import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.conf import settings

from config import environment


def test_check_deploy_is_clean_behind_https(tmp_path):
    variables = {
        "PATH": os.environ["PATH"],
        "MEETPOINT_HOME": str(tmp_path),
        "MEETPOINT_URL": "https://billing.example",
    }
    command = [sys.executable, settings.BASE_DIR / "manage.py", "check", "--deploy", "--fail-level=WARNING"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_first_starts_at_once_agree_on_one_private_key(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        keys = set(pool.map(environment.secret_key, [tmp_path] * 8))
    (file,) = tmp_path.iterdir()
    assert (keys, file.stat().st_mode & 0o777) == ({file.read_text()}, 0o600)


def test_mail_goes_to_no_host_unless_one_is_named(monkeypatch):
    monkeypatch.delenv("MEETPOINT_SMTP_URL", raising=False)
    assert "filebased" in environment.mail_server()["EMAIL_BACKEND"]
    monkeypatch.setenv("MEETPOINT_SMTP_URL", "smtp+tls://bills%40example.com:p%2Fw@mail.example")
    monkeypatch.setenv("MEETPOINT_FROM_EMAIL", "bills@example.com")
    found = environment.mail_server()
    names = ("HOST", "PORT", "HOST_USER", "HOST_PASSWORD", "USE_TLS")
    assert [found[f"EMAIL_{name}"] for name in names] == ["mail.example", 587, "bills@example.com", "p/w", True]


def test_another_kind_of_database_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", "mysql://localhost/meetpoint")
    with pytest.raises(SystemExit, match="must begin with postgres://"):
        environment.database(tmp_path)


def modes(folder, *names):
    return [(folder / name).stat().st_mode & 0o777 for name in names]


@pytest.fixture
def open_home(monkeypatch, tmp_path):
    monkeypatch.setenv("MEETPOINT_HOME", str(tmp_path))
    monkeypatch.delenv("DATABASE_URL", raising=False)
    for name in (".", "files", "inbox"):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name).chmod(0o755)
    return tmp_path


def test_a_home_folder_that_others_could_read_is_made_private(open_home):
    (open_home / "meetpoint.sqlite3").touch(0o644)
    assert modes(environment.home(), ".", "files", "meetpoint.sqlite3") == [0o700, 0o700, 0o600]


def test_another_users_inbox_stays_within_reach_and_nothing_else_does(open_home, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: (open_home / "inbox").stat().st_uid + 1)
    names = (".", "inbox", "files", "outbox", "meetpoint.sqlite3")
    assert modes(environment.home(), *names) == [0o711, 0o755, 0o700, 0o700, 0o600]


def test_postgresql_has_timeouts_unless_the_url_gives_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("DATABASE_URL", "postgres://db.example/meetpoint?connect_timeout=4&sslmode=require")
    options = environment.database(tmp_path)["OPTIONS"]
    assert [str(options[name]) for name in ("connect_timeout", "keepalives_idle", "sslmode")] == ["4", "30", "require"]


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("MEETPOINT_DATABASE_SECONDS", "ten", environment.database_seconds),
        ("MEETPOINT_TRUSTED_PROXIES", "proxy.example", environment.trusted_proxies),
        ("MEETPOINT_LOG", "xml", environment.logs),
        ("MEETPOINT_OIDC_ISSUER", "http://login.example", environment.provider),
        ("MEETPOINT_OIDC_ISSUER", "https://login.example", environment.provider),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit, match=name):
        read()


def test_a_command_loads_none_of_the_web_servers_libraries(tmp_path):
    heavy = {"authlib", "celery", "cryptography", "numpy", "prometheus_client", "qrcode", "requests"}
    code = f"import django, sys; django.setup(); print(sorted({heavy} & sys.modules.keys()))"
    variables = {"MEETPOINT_HOME": str(tmp_path), "DJANGO_SETTINGS_MODULE": "config.settings"}
    done = subprocess.run([sys.executable, "-c", code], env=variables, cwd=settings.BASE_DIR, capture_output=True)
    assert done.stdout == b"[]\n"
