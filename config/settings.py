import os
import secrets
from pathlib import Path

import dj_database_url

from config.installed import APPS
from config.theme import UNFOLD as UNFOLD

BASE_DIR = Path(__file__).resolve().parent.parent
MEETPOINT_HOME = Path(os.environ.get("MEETPOINT_HOME") or "~/.meetpoint").expanduser().resolve()
MEETPOINT_HOME.mkdir(parents=True, exist_ok=True, mode=0o700)
# Every stored file lives under here, and none is served by URL.
MEDIA_ROOT = MEETPOINT_HOME / "files"

_secret = MEETPOINT_HOME / "secret_key"
if not _secret.exists():
    _secret.write_text(secrets.token_urlsafe(50))
SECRET_KEY = _secret.read_text()
DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]

INSTALLED_APPS = [
    *APPS,
    "unfold",
    "unfold.contrib.filters",
    "unfold.contrib.simple_history",
    # The URLconf discovers the admin pages, so that commands start without them.
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "simple_history",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
]
ROOT_URLCONF = "config.urls"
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
            ]
        },
    }
]

if os.environ.get("DATABASE_URL"):
    DATABASES = {"default": dj_database_url.config()}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": str(MEETPOINT_HOME / "meetpoint.sqlite3"),
            "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 600, "init_command": "PRAGMA journal_mode=WAL"},
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

USE_I18N = False
USE_TZ = True
TIME_ZONE = "UTC"
DATE_FORMAT = "Y-m-d"
DATETIME_FORMAT = "Y-m-d H:i T"

STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
SIMPLE_HISTORY_REVERT_DISABLED = True
SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = MEETPOINT_HOME / "outbox"

CELERY_BROKER_URL = os.environ.get("REDIS_URL") or "filesystem://"
if not os.environ.get("REDIS_URL"):
    _queue = MEETPOINT_HOME / "queue"
    _queue.mkdir(exist_ok=True)
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(_queue),
        "data_folder_out": str(_queue),
        "control_folder": str(MEETPOINT_HOME / "queue-control"),
    }
# A forked worker hangs if its parent has used Polars.
CELERY_WORKER_POOL = "threads"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE = {"tick": {"task": "tick", "schedule": 15, "options": {"expires": 60}}}
