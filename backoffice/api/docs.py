"""The API's own documentation page, with nothing from another host.

django-ninja serves its copy of Swagger UI only as an installed app, and every command would then wait for it to load.
"""

from pathlib import Path
from typing import Any

import ninja
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import render
from ninja.openapi.docs import DocsBase

ASSETS = r"swagger-ui\.css|swagger-ui-bundle\.js|swagger-ui-init\.js"


class LocalDocs(DocsBase):
    def render_page(self, request: HttpRequest, api: ninja.NinjaAPI, **kwargs: Any) -> HttpResponse:
        settings = {"url": self.get_openapi_url(api, kwargs), "deepLinking": True, "validatorUrl": None}
        return render(request, "backoffice/api/docs.html", {"title": api.title, "settings": settings})


def asset(request: HttpRequest, name: str) -> FileResponse:
    return FileResponse((Path(ninja.__file__).parent / "static" / "ninja" / name).open("rb"))
