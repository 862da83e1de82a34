from tests.audits.conftest import account, as_role  # noqa: F401
