from django.apps import AppConfig


class FilingPagesConfig(AppConfig):
    name = "backoffice.filings"
    # Its table, permissions and URLs were released under this label.
    label = "desk"
