from django.apps import AppConfig

from common.apps import after_migrate


class UsageConfig(AppConfig):
    name = "rating.usage"

    def ready(self) -> None:
        from rating.usage.area_codes import install

        after_migrate(self, install)
