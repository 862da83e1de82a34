from django.contrib import admin
from django.urls import include, path, re_path
from django.views.generic import RedirectView

from backoffice.health import health
from backoffice.monitoring.metrics import metrics

admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    re_path(r"^health/?$", health, name="health"),
    path("metrics", metrics, name="metrics"),
    path("admin/", include("backoffice.signin.urls")),
    path("admin/", include("backoffice.pages.urls")),
    path("admin/", admin.site.urls),
    path("api/", include("backoffice.api.urls")),
]
handler400 = "backoffice.web.errors.bad_request"
handler404 = "backoffice.web.errors.not_found"
handler500 = "backoffice.web.errors.server_error"
