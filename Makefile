PYTHON ?= python3
BIN := .venv/bin
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
# The lock files are complete, so nothing needs resolving.
UV := $(BIN)/uv pip install --quiet --no-deps --python $(BIN)/python
PIP := $(BIN)/pip install --quiet --no-deps
PARALLEL := -n 3 --dist loadfile
# Tests start many processes, each of which would otherwise parse the sources again.
unexport PYTHONDONTWRITEBYTECODE
# Idle BLAS threads spin, and take the cores from the other tests.
test test-fast test-bounds: export OPENBLAS_NUM_THREADS = 1

.PHONY: serve install test test-fast test-bounds test-slow lint lint-web format bench docs pictures lock

serve: .venv/runtime
	$(BIN)/ulamquest serve $(ARGS)

install: .venv/development

test: .venv/development
	$(BIN)/pytest $(PARALLEL) $(ARGS)

# Without the tests that take seconds, or whose subject is a process, a service or a browser.
test-fast: .venv/development
	$(BIN)/pytest $(PARALLEL) -m 'not slow and not long and not process' $(ARGS)

# Kernels check no bounds, so a wrong index can pass unseen. Here they do.
test-bounds: .venv/development
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest $(PARALLEL) -m 'not slow and not process' tests/engine $(ARGS)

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

# The manual as a site, in site/. A broken link fails it.
docs: .venv/development
	$(BIN)/mkdocs build

# Draws the manual's pictures again, by running the tutorial and the examples.
pictures: .venv/development
	KEEP_PICTURES=1 $(BIN)/pytest -m '' tests/test_examples.py tests/test_docs.py -k 'test_examples.py or tutorial'

# Needs uv. Run it after changing a dependency in pyproject.toml.
lock:
	$(LOCK) --extra dask --extra formats --group dev -o requirements-dev.lock
	$(LOCK) --extra formats --constraint requirements-dev.lock -o requirements.lock

# uv installs many times as fast as pip. But it doesn't read pip's settings, which may name the only index within reach.
# Python compiles to bytecode just the modules that it imports, so the first start doesn't wait for the rest.
.venv/runtime: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(PIP) --constraint requirements-dev.lock uv
	$(UV) -r requirements.lock --editable . || $(PIP) -r requirements.lock --editable .
	touch $@

.venv/development: requirements-dev.lock .venv/runtime
	$(UV) --compile-bytecode -r requirements-dev.lock || $(PIP) -r requirements-dev.lock
	touch $@
