PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: study test test-slow test-slurm test-htcondor test-wine lint docs lock

study: $(VENV)/installed
	$(BIN)/mzd run study=quickstart
	@$(BIN)/mzd report outputs/quickstart

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" $(TESTS)

# Many of these wait, so more of them fit at once.
test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -n 3 --dist worksteal -m slow

# Each sets up a Debian 13 of its own in .platforms, and needs root.
test-slurm test-htcondor test-wine: test-%:
	tests/platforms/$*.sh $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/mypy --platform darwin
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site
	@echo site/index.html

# Needs uv. The lock holds for every supported Python and platform.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

$(VENV)/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	$(BIN)/mzd compile
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@touch $@
