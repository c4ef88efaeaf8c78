# Each target does its own set-up, in .venv. Choose the interpreter with BASE_PYTHON=python3.12.
BASE_PYTHON ?= python3
VENV := .venv
PYTHON := $(VENV)/bin/python
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready

.PHONY: demo test test-engine test-model test-others lint clean

demo: $(INSTALLED)
	$(PYTHON) -m roadpace demo

test: test-engine test-plugin

# In two parts, so that `make -j2 test` keeps two cores busy.
test-engine: test-others test-model

test-model: $(READY)
	$(PYTHON) -m pytest tests/model

test-others: $(READY)
	$(PYTHON) -m pytest --ignore=tests/plugin --ignore=tests/model

lint: $(READY) lint-plugin
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports

clean:
	find core -name __pycache__ -prune -exec rm -r {} +
	rm -rf dist

$(PYTHON):
	$(BASE_PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install --quiet --editable .
	touch $@

$(READY): pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install --quiet --editable ".[dev]"
	touch $@ $(INSTALLED)

include plugin.mk
