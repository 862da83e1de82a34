from django.apps import AppConfig

from common.apps import after_migrate


class TariffsConfig(AppConfig):
    name = "factors.tariffs"

    def ready(self) -> None:
        from factors.tariffs.shipped import install

        after_migrate(self, install)
