PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test verify lint

demo: $(VENV)/.installed
	$(BIN)/espionage replay --seed 1 --out results/replay --force
	$(BIN)/espionage compare --check --out results/compare --force

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal

# The long statistical checks.
verify: $(VENV)/.installed-dev
	$(BIN)/pytest -m slow -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
