PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# CI passes PIP_FLAGS="-c constraints.txt".
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)

.PHONY: demo test lint bench

demo: $(VENV)/.base
	$(BIN)/jaxrel run configs/repair/overpressure.toml --report report.html
	@echo "The report is in report.html. More examples: $(BIN)/jaxrel run configs"

test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python scripts/benchmark.py $(SECTIONS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	@touch $@

# The sources of pyfmtools use memcpy without including its header.
$(VENV)/.bench: pyproject.toml | $(BIN)/python
	CFLAGS="-include string.h" CXXFLAGS="-include string.h" $(INSTALL) -e ".[bench]"
	@touch $@
