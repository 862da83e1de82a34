from django.contrib import admin
from django.urls import include, path, re_path
from django.views.generic import RedirectView

from backoffice.health import health

admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    re_path(r"^health/?$", health, name="health"),
    path("admin/", include("backoffice.pages.urls")),
    path("admin/", admin.site.urls),
    path("api/", include("backoffice.api.urls")),
]
