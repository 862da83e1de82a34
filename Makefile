PYTHON ?= python3
BIN = .venv/bin
SYSTEM = services or browser or packaging
ON_EACH_CORE = $(BIN)/python -m pytest -q -n auto --dist loadfile --ignore tests/browser

.PHONY: install install-dev demo test test-long test-postgres test-system lint

install: .venv/installed

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Meetpoint needs Python 3.11 or newer.")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	@# Where Python may not write its bytecode, every command would otherwise compile the source again.
	$(BIN)/python -m compileall -q audits backoffice common config factors rating
	touch $@

install-dev: .venv/installed-dev

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

demo: install
	@exec env -u DATABASE_URL -u REDIS_URL $(addprefix -u ,$(filter MEETPOINT_%,$(.VARIABLES))) \
		MEETPOINT_HOME="$(CURDIR)/.demo" $(BIN)/python manage.py demo $(ARGS)

test: install
	$(ON_EACH_CORE) -m "not (long or walk or $(SYSTEM))" $(ARGS)

test-long: install
	$(ON_EACH_CORE) -m "long or walk" $(ARGS)

# On a PostgreSQL and a Redis that last only as long as the tests do.
test-postgres: install
	$(BIN)/python -m tests.servers $(ON_EACH_CORE) -m "not (exhaustive or walk or $(SYSTEM))" $(ARGS)

test-system: install-dev
	$(BIN)/python -m pytest -q -m "$(SYSTEM)" $(ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run
