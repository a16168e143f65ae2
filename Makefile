PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench

demo: .venv/.installed
	$(BIN)/unpop audit examples/dorm.json --margin --server embedded

# More processes than cores, because the service's tests spend much of their time waiting.
TEST_PROCESSES ?= 4

test: .venv/.installed-test
	$(BIN)/python -m pytest -n $(TEST_PROCESSES) $(ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python scripts/examples.py build/examples README.md docs/*.md
	$(BIN)/mypy --ignore-missing-imports --disable-error-code import-untyped build/examples
	$(BIN)/lint-imports

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "unpop needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	@touch $@

# Byte-compiling every module takes half of the install. The tests compile just those they import.
.venv/.installed-test: PIP += --no-compile

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@touch $@ .venv/.installed

-include protos/schema.mk examples/interop.mk scripts/dependencies.mk
