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
