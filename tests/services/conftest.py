import pytest
import requests

from tests import servers
from tests.services import month
from tests.services.installation import Installation


@pytest.fixture(scope="session")
def postgres():
    with servers.postgres() as url:
        yield url


@pytest.fixture
def redis():
    with servers.Redis() as broker:
        yield broker


@pytest.fixture(scope="session")
def calls(tmp_path_factory):
    return month.write_calls(tmp_path_factory.mktemp("calls"))


def _set_up(folder, server=""):
    with Installation(folder / "home", server) as site:
        site.run("migrate")
        site.run("load", month.write_tables(folder / "tables"))
        yield site


@pytest.fixture(scope="session")
def set_up_on_sqlite(tmp_path_factory):
    yield from _set_up(tmp_path_factory.mktemp("sqlite"))


@pytest.fixture(scope="session")
def set_up_on_postgres(tmp_path_factory, postgres):
    yield from _set_up(tmp_path_factory.mktemp("postgres"), postgres)


@pytest.fixture
def embedded(tmp_path, set_up_on_sqlite):
    with Installation(tmp_path / "embedded", copy_of=set_up_on_sqlite) as site:
        yield site


@pytest.fixture
def site(tmp_path, postgres, redis, set_up_on_postgres):
    with Installation(tmp_path / "site", postgres, redis.url, copy_of=set_up_on_postgres) as site:
        yield site


@pytest.fixture
def http():
    with requests.Session() as session:
        # Whatever proxy the machine names, these requests stay on loopback.
        session.trust_env = False
        yield session
