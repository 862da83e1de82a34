from django.apps import AppConfig, apps

from common.apps import after_migrate


class SiteConfig(AppConfig):
    name = "backoffice"
    # The label that it was released under.
    label = "config"

    def ready(self) -> None:
        from backoffice.roles import install

        # Only apps with models hear of a migration, and this one's turn comes after all of ours have permissions.
        after_migrate(apps.get_app_config("auth"), install)
