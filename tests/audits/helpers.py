import csv
import io

from django.core.management import call_command
from django.urls import reverse

from common.links import url_of


def load(folder, table, *lines):
    """Returns what the command printed."""
    path, out = folder / f"{table}.csv", io.StringIO()
    path.write_text("\n".join(lines))
    call_command("load", path, stdout=out, stderr=out)
    return out.getvalue()


def report(name, period):
    out = io.StringIO()
    call_command("report", name, "--period", period, "--format", "csv", stdout=out)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def page_url(matter, name, *args):
    return reverse(f"admin:{matter._meta.app_label}_{matter._meta.model_name}_{name}", args=[matter.pk, *args])


def take_step(client, matter, name, **given):
    """As a user would: the button is on the page, its form opens, and it is accepted."""
    url = page_url(matter, "step", name)
    assert url in client.get(url_of(matter)).text
    assert client.get(url).status_code == 200
    response = client.post(url, given)
    assert response.status_code == 302, response.context["form"].errors
    assert client.get(page_url(matter, "letter")).getvalue().startswith(b"%PDF")
    matter.refresh_from_db()
