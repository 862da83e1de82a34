from django.apps import AppConfig

from common.apps import after_migrate


class RatesConfig(AppConfig):
    name = "rating.rates"

    def ready(self) -> None:
        from rating.rates.shipped import install

        after_migrate(self, install)
