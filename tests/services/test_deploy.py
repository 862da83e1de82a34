"""The files in deploy/, with only their names, ports and paths changed: the units' commands, behind nginx with TLS."""

import json
import re
import shlex
import shutil
import ssl
import subprocess
import sys
from dataclasses import dataclass
from http.client import HTTPSConnection
from http.cookies import SimpleCookie
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.servers import PATIENCE_SECONDS, certificate, free_port, is_listening, wait_for
from tests.services.installation import PROJECT, Installation

pytestmark = pytest.mark.services
DEPLOY, PROGRAM = PROJECT / "deploy", "/opt/meetpoint/bin/meetpoint"
PASSWORD = "a long enough password"
NGINX = shutil.which("nginx") or "/usr/sbin/nginx"
_NGINX_MAIN = """daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http { access_log off; %s include site.conf; }"""
_MULTIPART = {"Content-Type": "multipart/form-data; boundary=edge"}


def shipped(name, changes):
    text = (DEPLOY / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@dataclass
class Deployed:
    site: Installation
    port: int
    plain_port: int
    trust: ssl.SSLContext
    log: Path
    token: dict

    def connect(self, source="127.0.0.1"):
        return HTTPSConnection(
            "127.0.0.1", self.port, timeout=PATIENCE_SECONDS, source_address=(source, 0), context=self.trust
        )

    def send(self, method, path, body=None, headers=None, source="127.0.0.1"):
        connection = self.connect(source)
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        response.text, response.cookies = response.read().decode(), SimpleCookie()
        for cookie in response.headers.get_all("Set-Cookie", ()):
            response.cookies.load(cookie)
        connection.close()
        return response

    def log_in(self, password, source, **headers):
        secret = self.send("GET", "/admin/login/").cookies["csrftoken"].value
        form = urlencode({"username": "pat", "password": password, "csrfmiddlewaretoken": secret})
        headers |= {"Cookie": f"csrftoken={secret}", "Origin": f"https://127.0.0.1:{self.port}"}
        return self.send(
            "POST", "/admin/login/", form, headers | {"Content-Type": "application/x-www-form-urlencoded"}, source
        )

    def announce(self, path, megabytes, headers):
        """The answer to a large request of which only the start has been sent."""
        headers = headers | {"Content-Length": str(megabytes * 2**20)}
        return self.send("POST", path, b"--edge\r\n" + b"x" * 10_000, headers)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory, set_up_on_sqlite):
    folder = tmp_path_factory.mktemp("deployed")
    (signed, key), (port, plain_port, web_port) = certificate(folder, "IP:127.0.0.1"), (free_port() for _ in range(3))
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "listen 80": f"listen 127.0.0.1:{plain_port}",
        "127.0.0.1:8000": f"127.0.0.1:{web_port}",
        "/etc/ssl/meetpoint/fullchain.pem": signed,
        "/etc/ssl/meetpoint/privkey.pem": key,
    }
    (folder / "site.conf").write_text(shipped("nginx.conf", changes))
    spools = (f"{kind}_temp_path spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(_NGINX_MAIN % " ".join(spools))
    with Installation(folder / "home", copy_of=set_up_on_sqlite) as site, (folder / "log").open("w") as log:
        settings = shipped(
            "meetpoint.env", {"/var/lib/meetpoint": site.home, "billing.example.com": f"127.0.0.1:{port}"}
        )
        site.variables |= dict(re.findall(r"^(\w+)=(.*)$", settings, re.MULTILINE))
        site.python(
            f"from django.contrib.auth.models import User; User.objects.create_superuser('pat', '', {PASSWORD!r})"
        )
        for unit in sorted(DEPLOY.glob("*.service")):
            command = re.search(f"^ExecStart={PROGRAM} (.*)$", unit.read_text(), re.MULTILINE)[1]
            service = site.start(*shlex.split(command.replace("8000", str(web_port))), stderr=log)
            site.callback(service.wait)
            site.callback(service.terminate)
        nginx = site.enter_context(subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]))
        site.callback(nginx.kill)
        deployed = Deployed(
            site, port, plain_port, ssl.create_default_context(cafile=signed), folder / "log", site.token()
        )
        wait_for(lambda: is_listening(port) and is_listening(web_port), "nginx and the web server")
        wait_for(lambda: deployed.send("GET", "/health").status == 200, "good health")
        yield deployed


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    units = [tmp_path / unit.name for unit in DEPLOY.glob("meetpoint*") if unit.suffix != ".env"]
    for unit in units:
        unit.write_text((DEPLOY / unit.name).read_text().replace(PROGRAM, sys.executable))
    checked = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (len(units), checked.returncode, [line for line in checked.stderr.splitlines() if "meetpoint" in line]) == (
        4,
        0,
        [],
    )


def test_plain_http_is_sent_on_to_https(deployed, http):
    response = http.get(f"http://127.0.0.1:{deployed.plain_port}/admin/", allow_redirects=False)
    assert (response.status_code, response.headers["Location"]) == (301, "https://billing.example.com/admin/")


def test_every_cookie_is_secure_and_a_second_factor_is_asked_for(deployed):
    cookies = deployed.log_in(PASSWORD, "127.0.0.1").cookies
    page = deployed.send("GET", "/admin/", headers={"Cookie": f"sessionid={cookies['sessionid'].value}"})
    assert page.headers["Location"].startswith("/admin/second-factor/")
    flags = {
        name: (bool(c["secure"]), bool(c["httponly"]), c["samesite"]) for name, c in (cookies | page.cookies).items()
    }
    assert flags == {
        "csrftoken": (True, False, "Lax"),
        "sessionid": (True, True, "Lax"),
        "last_used": (True, True, "Lax"),
    }
    assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]


def test_a_lockout_is_of_one_address_whatever_the_client_claims(deployed):
    tries = [deployed.log_in("wrong", "127.0.0.2", **{"X-Forwarded-For": f"192.0.2.{n}"}).status for n in range(5)]
    assert tries == [200] * 4 + [429]
    assert [deployed.log_in(PASSWORD, source).status for source in ("127.0.0.2", "127.0.0.3")] == [429, 302]
    # The web server itself refuses this, and its own line must be JSON too.
    assert deployed.send("GET", "/" + "x" * 5_000).status == 414
    lines = [json.loads(line) for line in deployed.log.read_text().splitlines()]
    assert {line["address"] for line in lines if line["message"] == "Sign-in failed"} == {"127.0.0.2"}
    assert "127.0.0.3" in {line["address"] for line in lines if line["message"] == "Request"}


def test_large_requests_are_refused_before_they_have_been_sent(deployed):
    assert deployed.announce("/admin/login/", 200, _MULTIPART).status == 413
    assert deployed.announce("/admin/usage/usagefile/add/", 200, _MULTIPART).status == 413
    assert deployed.announce("/api/call-files", 200, _MULTIPART).status == 401
    assert deployed.announce("/api/call-files", 60_000, _MULTIPART | deployed.token).status == 413
    assert "2.5 MB" in json.loads(deployed.announce("/api/runs", 4, deployed.token).text)["detail"]


def test_a_large_call_file_is_uploaded_and_imported(deployed, calls):
    header, _, rows = calls[0].read_text().partition("\n")
    text = header + "\n" + f"{rows.strip()}\n" * 15
    body = f'--edge\r\nContent-Disposition: form-data; name="file"; filename="june.csv"\r\n\r\n{text}\r\n--edge--\r\n'
    assert len(body) > 4 * 2**20
    assert deployed.send("POST", "/api/call-files", body.encode(), _MULTIPART | deployed.token).status == 202
    deployed.site.ended()
    assert deployed.site.sql("SELECT read, accepted FROM usage_usagefile") == [(60_000, 4_000)]


def test_json_in_chunks_is_read_through_nginx_and_without_it(deployed, http):
    headers = deployed.token | {"Content-Type": "application/json", "X-Forwarded-Proto": "https"}
    chunks = [b'{"period": ', b'"June"}']
    assert "'June'" in deployed.send("POST", "/api/runs", iter(chunks), headers).text
    assert "'June'" in http.post(f"{deployed.site.web()}/api/runs", iter(chunks), headers=headers).text


def test_collecting_over_sftp_takes_each_finished_file_once(tmp_path):
    switch, inbox = tmp_path / "switch", tmp_path / "inbox"
    switch.mkdir(), inbox.mkdir()

    def collect():
        command = [DEPLOY / "collect-calls", switch, inbox, "-D", "/usr/lib/openssh/sftp-server"]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)

    assert collect().returncode == 0
    for name in ("june 1.csv", "june-2.csv", "open.part", 'odd"name'):
        (switch / name).write_text(name)
    first = collect()
    assert (first.returncode, "odd" in first.stderr) == (1, True)
    (switch / 'odd"name').unlink()
    assert collect().returncode == 0
    for folder in (inbox, switch / "collected"):
        assert sorted(path.read_text() for path in folder.iterdir()) == ["june 1.csv", "june-2.csv"]
