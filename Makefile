PYTHON ?= python3
BIN := .venv/bin
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: serve install test test-slow lint lint-web format bench lock

serve: .venv/runtime
	$(BIN)/ulamquest serve $(ARGS)

install: .venv/development

test: .venv/development
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

test-slow: .venv/development
	$(BIN)/pytest -m slow $(ARGS)

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs npm.
lint-web: node_modules/installed
	npx tsc -p jsconfig.json
	npx dockerfile-utils lint Dockerfile

node_modules/installed: package-lock.json
	npm ci --no-audit --no-fund
	touch $@

format: .venv/development
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: .venv/development
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. Run it after changing a dependency in pyproject.toml.
lock:
	$(LOCK) --extra dask --group dev -o requirements-dev.lock
	$(LOCK) --constraint requirements-dev.lock -o requirements.lock

.venv/runtime: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.venv/development: requirements-dev.lock .venv/runtime
	$(BIN)/pip install --quiet -r requirements-dev.lock
	touch $@
