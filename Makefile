# make run    create .venv, and run the study with DVC
# make test   run the tests
# make check  ruff, mypy and the direction of imports
# make ui     open the results in MLflow
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
ACTIVE := PATH="$(BIN):$$PATH"
INSTALL := "$(BIN)/python" -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt

# Modules are compiled when first used, which is far fewer than pip would compile.
unexport PYTHONDONTWRITEBYTECODE
export MLFLOW_DISABLE_TELEMETRY := true
export DO_NOT_TRACK := true
export DVC_NO_ANALYTICS := 1

.PHONY: run test check ui benchmarks

run: $(VENV)/.installed
	@git rev-parse --git-dir >/dev/null 2>&1 || $(ACTIVE) dvc config --local core.no_scm true
	$(ACTIVE) dvc repro

test: $(VENV)/.installed-test
	$(ACTIVE) pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

check: $(VENV)/.installed-test
	$(ACTIVE) ruff check .
	$(ACTIVE) ruff format --check .
	$(ACTIVE) mypy
	$(ACTIVE) lint-imports --no-logo

ui: $(VENV)/.installed
	$(ACTIVE) python -m pipeline.ui

benchmarks: $(VENV)/.installed-benchmarks
	$(ACTIVE) python -m benchmarks

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV); the first time takes a few minutes."
	@$(INSTALL) -e .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV); the first time takes a few minutes."
	@$(INSTALL) -e ".[$*]"
	@touch $@ $(VENV)/.installed
