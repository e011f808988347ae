PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
BIN := $(VENV)/bin
GENERATOR := $(abspath $(VENV))/generator
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test check contract benchmark

run: $(VENV)/.run  ## Start the service with a simulated demo plant
	@env -u WEARWISE_DATABASE_URL -u WEARWISE_ADMIN_KEY WEARWISE_LOG_LEVEL=warning \
		$(BIN)/wearwise serve --demo --data-dir wearwise-demo --port $(PORT)

# Each test server would compile the whole package again if Python kept no bytecode.
test: $(VENV)/.test $(GENERATOR)/.installed  ## Run the tests
	env -u PYTHONDONTWRITEBYTECODE WEARWISE_TEST_GENERATOR=$(GENERATOR) $(BIN)/python -m pytest --numprocesses 2 --dist worksteal --quiet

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

# The client generator needs an older httpx than the service, so it has an environment of its own.
$(GENERATOR)/.installed: | $(BIN)/python
	$(PYTHON) -m venv $(GENERATOR)
	$(GENERATOR)/bin/python -m pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1
	@touch $@

$(VENV)/.benchmark: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[test,benchmark]'
	@touch $@
