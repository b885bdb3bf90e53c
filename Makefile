PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
BIOME = npx --yes @biomejs/biome@2.6.11
PLATFORMS = linux win32 darwin

# The tests start many Pythons, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint wheel-check compiled $(PLATFORMS)

run: $(VENV)/.installed
	$(BIN)/python -m harness.run --params experiments/probe_off.json

# Each process that a test starts would keep idle BLAS threads spinning.
test: lint compiled
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.installed-dev $(PLATFORMS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIOME) ci --error-on-warnings

$(PLATFORMS): $(VENV)/.installed-dev
	$(BIN)/mypy --platform $@ --cache-dir .mypy_cache/$@

# Once, so that the parallel test processes do not each compile the exact search.
compiled: $(VENV)/.installed-dev
	$(BIN)/python -c "from instances.search.exact.search import compile_search; compile_search()"

wheel-check: $(VENV)/.installed-dev
	bash .ci/check-wheel $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.installed
