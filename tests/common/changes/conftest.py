from tests.common.tables.conftest import load, set_up  # noqa: F401
from tests.rating.bills.conftest import world  # noqa: F401
