from django.apps import AppConfig, apps
from django.db.models.signals import post_save, pre_delete, pre_save


class EffectsConfig(AppConfig):
    name = "common.effects"

    def ready(self) -> None:
        from common.effects.trials import after_saving, before_writing
        from common.models import Record

        # These only watch, so that no operation has to report the records that it touches.
        for model in apps.get_models():
            if issubclass(model, Record):
                pre_save.connect(before_writing, model)
                pre_delete.connect(before_writing, model)
                post_save.connect(after_saving, model)
