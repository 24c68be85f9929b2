PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: install demo test lint shapes docs

install: .venv/.installed

demo: install
	$(BIN)/openindex-ld serve --demo --port $(PORT)

test: .venv/.installed-dev .venv/sssom/.installed $(if $(shell command -v npm),tests/node/node_modules/.installed)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the SHACL and JSON Schemas in shapes/ anew from the TAP tables and lexicons.
shapes: install
	$(BIN)/python -m openindex_ld.profiles.generated_files

# Writes the command reference anew from the commands.
docs: install
	$(BIN)/python -m openindex_ld.cli.reference docs/commands.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

tests/node/node_modules/.installed: tests/node/package-lock.json
	cd tests/node && npm ci --no-audit --no-fund --loglevel error
	@touch $@

# The reference reader of SSSOM, for one test. It lives apart, since it brings plug-ins for pytest and rdflib.
.venv/sssom/.installed: tests/sssom-requirements.txt | $(BIN)/python
	$(PYTHON) -m venv .venv/sssom
	.venv/sssom/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed
