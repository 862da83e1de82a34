"""No input to the API gives a 500. For a longer run: API_EXAMPLES=500 API_SEED=7 pytest THIS_FILE."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.services.installation import BILL_JUNE

pytestmark = pytest.mark.services
DESCRIPTION = """
import json
from backoffice.api.urls import api
from ninja.responses import NinjaJSONEncoder
print(json.dumps(api.get_openapi_schema(), cls=NinjaJSONEncoder))
"""
# Made-up values seldom name a record, so half of these are ones that do.
KNOWN = {"ban": ["B-AAA"], "company": ["0999"], "ocn": ["0999"], "acna": ["AAA"], "period": ["2026-06"], "key": [1, 2]}
KNOWN["name"] = ["charges", "invoices", "aging", "usage", "minutes", "traffic-study"]


def configuration():
    lines = [f"[dictionaries.{name}]\nvalues = {values}" for name, values in KNOWN.items()]
    lines.append("[parameters]")
    for name in KNOWN:
        lines += [f'"{where}{name}" = {{ dictionary = "{name}", probability = 0.5 }}' for where in ("", "body.")]
    return "\n".join(lines)


@pytest.mark.parametrize("database", ["embedded", "site"])
def test_schemathesis_finds_no_server_error(request, database, calls, tmp_path):
    site = request.getfixturevalue(database)
    site.run("import_usage", calls[0])
    site.run(*BILL_JUNE)
    (tmp_path / "api.json").write_text(site.python(DESCRIPTION))
    (tmp_path / "schemathesis.toml").write_text(configuration())
    options = {
        "url": site.web(),
        "header": f"Authorization: {site.token()['Authorization']}",
        "checks": "not_a_server_error",
        "phases": os.environ.get("API_PHASES", "examples,fuzzing"),
        "max-examples": os.environ.get("API_EXAMPLES", "15"),
        "seed": os.environ.get("API_SEED", "1"),
        "max-redirects": "0",
        "request-timeout": "120",
        "suppress-health-check": "all",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", "api.json"]
    command += [f"--{name}={value}" for name, value in options.items()]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"no_proxy": "127.0.0.1"}, capture_output=True, text=True
    )
    print(run.stdout)
    assert run.returncode == 0, run.stderr
