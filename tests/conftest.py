import pytest
from hypothesis import HealthCheck
from hypothesis import settings as property_settings

property_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
property_settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def stored_files(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "stored"
    return settings.MEDIA_ROOT
