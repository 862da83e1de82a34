"""`pip install` gives a `meetpoint` command that works outside the checkout."""

import re
import shutil
import subprocess
import sys
from http.cookiejar import CookieJar
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest

from tests.servers import PATIENCE_SECONDS, free_port
from tests.services import month
from tests.services.installation import BILL_JUNE, PROJECT, Installation

pytestmark = pytest.mark.packaging
ADD_USER = "from django.contrib.auth.models import User; User.objects.create_superuser('ana', password='made-up')"
PAGES = ("", "bills/invoice/1/change/", "usage/usagefile/add/", "usage/layout/add/")


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that changes not yet committed are tested too."""
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=PROJECT).split("\0"):
        if (PROJECT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, copy / name)
    author = ("-c", "user.name=Test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for command in (("init",), ("add", "."), (*author, "commit", "--message=Test")):
        run("git", *command, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Starts empty, so it has only what the package itself asks for."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_meetpoint_bills_and_serves_the_admin(source, repository, environment, calls, tmp_path):
    pip, package = environment / "pip", f"git+{repository.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    run(pip, "uninstall", "--yes", "meetpoint")
    run(pip, "install", "--constraint", repository / "requirements.txt", package)

    with Installation(tmp_path / "home", command=[environment / "meetpoint"]) as site:
        assert site.python("import config; print(config.__file__)").startswith(str(environment.parent))
        site.run("migrate")
        site.run("load", month.write_tables(tmp_path / "tables"))
        site.run("import_usage", *calls)
        site.run(*BILL_JUNE)
        assert month.invoices(site) == month.INVOICES
        site.python(ADD_USER)
        root = f"http://127.0.0.1:{(port := free_port())}"
        serving = site.start("serve", f"--port={port}", stdout=subprocess.PIPE)
        assert root in serving.stdout.readline()
        pages = "".join(visit(root, PAGES))
        serving.terminate()
        assert serving.wait(PATIENCE_SECONDS) == 0
    assert all(text in pages for text in ("0999-000001", "/static/meetpoint/admin.css", "/static/usage/layout.js"))


def visit(root, pages):
    """Log in, and fetch each page with its static files. Any that is missing raises an error."""
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))

    def fetch(path, form=None):
        with browser.open(root + path, form and urlencode(form).encode(), PATIENCE_SECONDS) as response:
            return response.read().decode(errors="replace")

    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', fetch("/admin/login/"))[1]
    fetch("/admin/login/", {"username": "ana", "password": "made-up", "csrfmiddlewaretoken": token})
    for page in pages:
        html = fetch(f"/admin/{page}")
        assert 'name="password"' not in html
        for static in set(re.findall(r'(?:src|href)="(/static/[^"]+)"', html)):
            assert fetch(static)
        yield html
