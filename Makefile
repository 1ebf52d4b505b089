PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test quick lint format docs

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/cateam demo

test: install
	$(BIN)/pytest --numprocesses 2

quick: install
	$(BIN)/pytest --numprocesses 2 -m "not slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m cat.cli.reference docs

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
