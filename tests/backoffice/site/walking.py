import re
from collections import Counter, deque
from html import unescape
from urllib.parse import urljoin, urlsplit

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, resolve

NAMES = ["<b>AT&T", "=1+1", 'Peñasco "Valley"', "Two\r\nBcc: lines"]


def is_page(response):
    return response.status_code == 200 and response["Content-Type"].startswith("text/html")


def crawl(client, each=1):
    """Follow links from the home page, to a few addresses of every route. Gives each response by its address."""
    waiting, found, visits = deque(["/admin/"]), {}, Counter()
    while waiting:
        url = waiting.popleft()
        response = found[url] = client.get(url)
        links = re.findall(r'(?:href|action)="([^"#]+)"', response.text) if is_page(response) else []
        for link in [*links, *filter(None, [response.get("Location")])]:
            target = urljoin(url, unescape(link))
            path = urlsplit(target).path
            if target.startswith("/admin/") and path != "/admin/logout/" and target not in (*found, *waiting):
                match = resolve(path)
                # A word in an address picks an action or a format, and a number only picks a record.
                kind = (match.route, *(value for value in match.kwargs.values() if not str(value).isdigit()))
                visits[kind] += 1
                if visits[kind] <= each:
                    waiting.append(target)
    return found


def _patterns(resolver, prefix=""):
    for pattern in resolver.url_patterns:
        route = prefix + str(pattern.pattern).removeprefix("^").removesuffix("$")
        yield from _patterns(pattern, route) if isinstance(pattern, URLResolver) else [route]


def every_address():
    """One for every route, with 1 for each key, whether or not a page links to it."""
    for route in _patterns(get_resolver()):
        route = re.sub(r"\(\?P<\w+>(\w+)\|[^)]*\)", r"\1", route)
        yield "/" + re.sub(r"\(\?P<\w+>[^)]*\)|<[^>]+>", "1", route).replace("\\.", ".").replace("/?", "/")


def tables_written(request):
    with CaptureQueriesContext(connection) as queries:
        response = request()
    writes = (re.match(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "?(\w+)', query["sql"]) for query in queries)
    return response, {write[1] for write in writes if write} - {"django_session", "files_download"}
