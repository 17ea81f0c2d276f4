PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STUDY ?= studies/multimodal/study.toml

.PHONY: example cluster test lint clean

example: $(VENV)/.installed
	$(BIN)/etnam run studies/multimodal/study.toml

cluster: $(VENV)/.installed-dev
	$(BIN)/python -m deploy.programs > /dev/null
	$(BIN)/python -m deploy.local $(STUDY)

# The solves compile most kernels, so that no test with a deadline waits for that. Many tests wait on servers or
# leases, so there are more processes than cores; tests/conftest.py shares the tests out.
test: $(VENV)/.installed-dev
	$(BIN)/python -m deploy.programs --all > /dev/null
	$(BIN)/etnam solve studies/multimodal/model --algorithm lagrangian --report all > /dev/null
	$(BIN)/etnam solve studies/rains/model > /dev/null
	$(BIN)/pytest -n 3 $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) .servers dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "etnam needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
