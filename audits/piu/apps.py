from django.apps import AppConfig


class PiuConfig(AppConfig):
    name = "audits.piu"
    verbose_name = "PIU"
