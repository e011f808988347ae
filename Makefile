PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test check contract benchmark

run: $(VENV)/.run  ## Start the service with a simulated demo plant
	@env -u WEARWISE_DATABASE_URL -u WEARWISE_ADMIN_KEY $(BIN)/wearwise serve --demo --data-dir wearwise-demo --port $(PORT)

test: $(VENV)/.test  ## Run the tests
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal --quiet

check: $(VENV)/.test  ## Run the linter, the type checker and the import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

contract: $(VENV)/.run  ## Write openapi/openapi.json
	$(BIN)/python -m scripts.generate contract

benchmark: $(VENV)/.benchmark  ## Run one benchmark: make benchmark NAME=fits
	$(BIN)/python -m benchmarks.$(NAME)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Wearwise needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two."
	@$(INSTALL) .
	@touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test]'
	@touch $@ $(VENV)/.run

$(VENV)/.benchmark: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test,benchmark]'
	@touch $@
