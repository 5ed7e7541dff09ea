PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt

.PHONY: tables test long quick lint

tables: .venv/.ready
	@$(BIN)/radarpd build config/default.yaml

test: .venv/.ready-dev
	$(BIN)/pytest -n 2 -m "not long"

long: .venv/.ready-dev
	$(BIN)/pytest -n 2 -m long

quick: .venv/.ready-dev
	$(BIN)/pytest -n 2 -m "not slow"

lint: .venv/.ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(INSTALL) -e .
	touch $@

.venv/.ready-dev: .venv/.ready
	$(INSTALL) -e '.[dev]'
	touch $@
