from django.apps import AppConfig
from django.contrib.auth.signals import user_logged_in, user_login_failed

from backoffice.signin import events


class SigninConfig(AppConfig):
    name = "backoffice.signin"

    def ready(self) -> None:
        user_logged_in.connect(events.signed_in)
        user_login_failed.connect(events.failed)
