"""A real installation, with its worker and scheduler, in Chromium."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from django.conf import settings
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
REPORT_VIOLATIONS = """document.addEventListener("securitypolicyviolation",
    event => console.error(`Blocked by the policy: ${event.violatedDirective} ${event.blockedURI}`))"""
expect.set_options(timeout=60_000)


def _environment(home):
    kept = {
        k: v for k, v in os.environ.items() if not k.startswith(("MEETPOINT_", "DJANGO_", "DATABASE_URL", "REDIS_URL"))
    }
    return kept | {"MEETPOINT_HOME": str(home), "DJANGO_SUPERUSER_PASSWORD": "a long enough password"}


def _manage(*arguments):
    return [sys.executable, str(settings.BASE_DIR / "manage.py"), *arguments]


@contextmanager
def _serving(home, command):
    """Gives the address, and what the command printed once it was up."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    server = subprocess.Popen(
        _manage(command, f"--port={port}"), env=_environment(home), stdout=subprocess.PIPE, text=True
    )
    try:
        said = ""
        while "Ctrl-C" not in said:
            said += (line := server.stdout.readline())
            assert line, said
        yield f"http://127.0.0.1:{port}", said
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate(timeout=40)


@pytest.fixture(scope="package")
def migrated_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("migrated")
    for arguments in (
        ["migrate", "-v0"],
        ["createsuperuser", "--noinput", "--username=admin", "--email=a@example.com"],
    ):
        subprocess.run(_manage(*arguments), env=_environment(home), check=True)
    return home


@pytest.fixture
def empty_site(migrated_home, tmp_path):
    shutil.copytree(migrated_home, tmp_path, dirs_exist_ok=True)
    with _serving(tmp_path, "serve") as (address, _):
        yield address, _environment(tmp_path)["DJANGO_SUPERUSER_PASSWORD"]


@pytest.fixture(scope="package")
def demo_site(tmp_path_factory):
    with _serving(tmp_path_factory.mktemp("demo"), "demo") as (address, said):
        yield address, said.partition("Password: ")[2].split()[0]


@pytest.fixture
def sign_in():
    """Fails the test on any console error, or any request to another host."""
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)

        def sign_in(site, user, **options):
            address, password = site
            page = browser.new_page(base_url=address, viewport={"width": 1400, "height": 900}, **options)
            page.on("console", lambda message: message.type == "error" and trouble.append((page.url, message.text)))
            page.on("pageerror", lambda error: trouble.append((page.url, str(error))))
            page.on(
                "request", lambda request: request.url.startswith((address, "data:")) or trouble.append(request.url)
            )
            page.add_init_script(REPORT_VIOLATIONS)
            assert "script-src 'self'" in page.goto("/").headers["content-security-policy"]
            page.get_by_label("Username").fill(user)
            page.get_by_label("Password").fill(password)
            page.keyboard.press("Enter")
            expect(page.get_by_role("heading", name="Today")).to_be_visible()
            return page

        yield sign_in
        browser.close()
    assert trouble == []
