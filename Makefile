PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
TESTS ?= -n auto --dist worksteal
PIP_FLAGS ?=
DEMO_HOME ?= epiboletim-demo
FOLDERS := bot config forecasting reports templates
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
export PYTHON
# The tests start a hundred processes, and each would compile what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-lowest lint lock system

demo: install  ## Bulletins of two simulated epidemics, offline
	$(BIN)/epiboletim demo --home $(DEMO_HOME)

install: $(VENV)/installed | system  ## The command, at .venv/bin/epiboletim

test: $(VENV)/installed-dev | system
	@sh scripts/system-packages.sh test
	$(BIN)/python -m pytest -n auto --dist worksteal

# The tools are the locked ones; what the product needs is as old as pyproject.toml allows.
test-lowest: | system  ## The tests, or those in TESTS, on the lowest allowed versions; needs uv
	@sh scripts/system-packages.sh test
	uv venv --quiet --clear --seed --python $(PYTHON) $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --requirement requirements-dev.lock
	uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct pyproject.toml -o $(LOWEST)/lowest.txt
	uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/lowest.txt --editable .
	$(LOWEST)/bin/python -m pytest $(TESTS)

# mypy cannot follow the folder mapping in pyproject.toml, so it is shown the same mapping as links.
lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@rm -rf $(VENV)/typed && mkdir -p $(VENV)/typed/epiboletim
	@ln -s $(abspath $(FOLDERS) $(wildcard epiboletim/*.py)) $(VENV)/typed/epiboletim
	cd $(VENV)/typed && ../bin/mypy --strict --config-file ../../pyproject.toml --cache-dir ../mypy -p epiboletim

lock:  ## After changing the dependencies; needs uv
	$(COMPILE) --extra dev --extra dask -o requirements-dev.lock
	$(COMPILE) --constraint requirements-dev.lock -o requirements.lock

system:
	@sh scripts/system-packages.sh

$(VENV)/installed: requirements.lock pyproject.toml | system
	@echo "Making a virtual environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@echo "Installing the libraries, which takes a minute or two"
	@PYTHONUNBUFFERED=1 $(BIN)/python -m pip install --progress-bar off $(PIP_FLAGS) -r requirements.lock
	@echo "Installing EpiBoletim"
	@$(BIN)/python -m pip install --quiet --no-deps --editable .
	@touch $@

$(VENV)/installed-dev: requirements-dev.lock $(VENV)/installed
	$(BIN)/python -m pip install --quiet --no-compile -r requirements-dev.lock
	@touch $@
