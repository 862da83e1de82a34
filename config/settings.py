import os
from datetime import timedelta
from pathlib import Path

from config import environment
from config.installed import APPS
from config.theme import UNFOLD as UNFOLD

BASE_DIR = Path(__file__).resolve().parent.parent
MEETPOINT_HOME = environment.home()
# Every stored file lives under here, and none is served by URL.
MEDIA_ROOT = MEETPOINT_HOME / "files"

SECRET_KEY = environment.secret_key(MEETPOINT_HOME)
DEBUG = False
DATABASES = {"default": environment.database(MEETPOINT_HOME)}
DATABASE_SECONDS = environment.database_seconds()
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
TRUSTED_PROXIES = environment.trusted_proxies()
SITE_URL = ""
if _site := environment.site():
    SITE_URL = f"{_site.scheme}://{_site.netloc}"
    ALLOWED_HOSTS.append(_site.hostname or "")
    CSRF_TRUSTED_ORIGINS = [SITE_URL]
    if _site.scheme == "https":
        SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
        SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
        SECURE_HSTS_SECONDS = 365 * 24 * 3600
        SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

MEETPOINT_APPS = APPS
INSTALLED_APPS = [
    *MEETPOINT_APPS,
    "unfold",
    "unfold.contrib.simple_history",
    # The URLconf discovers the admin pages, so that commands start without them.
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "simple_history",
    "axes",
    "django_otp.plugins.otp_totp",
]
MIDDLEWARE = [
    "backoffice.web.proxies.middleware",
    "backoffice.monitoring.access.middleware",
    "backoffice.web.probes.middleware",
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "backoffice.signin.idle.middleware",
    "backoffice.signin.guard.middleware",
    "backoffice.web.bodies.middleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "common.rollback.middleware",
    "axes.middleware.AxesMiddleware",
]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        # The theme's Alpine.js evaluates the expressions in its own attributes. No inline script runs.
        "script-src": ["'self'", "'unsafe-eval'"],
        "style-src": ["'self'", "'unsafe-inline'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}
DATA_UPLOAD_MAX_NUMBER_FILES = 500
# Rate sheets, grids and a remittance's items have a field for each cell.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "backoffice.signin.menus.context",
            ]
        },
    }
]

USE_I18N = False
USE_TZ = True
# For showing times, and for schedules that belong to no company. Billing uses each company's own.
TIME_ZONE = os.environ.get("MEETPOINT_TIME_ZONE") or "UTC"
FORMAT_MODULE_PATH = "config.formats"

STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
PASSWORD_RESET_TIMEOUT = 3600
IDLE_MINUTES = environment.number("MEETPOINT_IDLE_MINUTES", 30)
SECOND_FACTOR = environment.choice("MEETPOINT_SECOND_FACTOR", "optional", "required", "passwords")
OTP_TOTP_ISSUER = "Meetpoint"
OIDC = environment.provider()
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "backoffice/locked_out.html"
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

SIMPLE_HISTORY_REVERT_DISABLED = True
SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True

globals().update(environment.mail_server())
EMAIL_FILE_PATH = MEETPOINT_HOME / "outbox"
EMAIL_TIMEOUT = 30
DEFAULT_FROM_EMAIL = os.environ.get("MEETPOINT_FROM_EMAIL") or "meetpoint@localhost"

CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT_OPTIONS = environment.broker(MEETPOINT_HOME)
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# A forked worker hangs if its parent has used Polars.
CELERY_WORKER_POOL = "threads"
# A worker takes a job only when it has a thread free, so that two workers share a queue evenly.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "backoffice.schedules.beat:DatabaseScheduler"
# How long a job may wait before the sweeper looks for its message, and sends another if that is lost.
JOB_RESEND_AFTER = timedelta(seconds=environment.number("MEETPOINT_RESEND_SECONDS", 60, least=0))
JOB_TIME_LIMIT = timedelta(seconds=environment.number("MEETPOINT_JOB_SECONDS", 6 * 3600))

# Past these, `/health` fails and the pages warn.
QUEUE_AGE_LIMIT = timedelta(seconds=environment.number("MEETPOINT_QUEUE_SECONDS", 15 * 60))
LEAST_FREE_BYTES = environment.number("MEETPOINT_LEAST_FREE_MB", 500, least=0) * 2**20

BACKUP_FOLDER = Path(os.environ.get("MEETPOINT_BACKUPS") or MEETPOINT_HOME / "backups").expanduser()
BACKUPS_KEPT = (
    environment.number("MEETPOINT_BACKUP_DAYS", 7),
    environment.number("MEETPOINT_BACKUP_WEEKS", 4, least=0),
    environment.number("MEETPOINT_BACKUP_MONTHS", 12, least=0),
)

OPERATORS = environment.listed("MEETPOINT_OPERATOR_EMAIL")
LOGGING = environment.logs()
