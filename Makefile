PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# rpy2 cannot be built without R.
TEST_EXTRAS := test,dask$(if $(shell command -v Rscript),$(shell echo ,r))

.PHONY: demo test lint docs vignettes benchmarks clean

demo: $(VENV)/.installed ## Fit and calibrate simulated data, into out/demo
	$(BIN)/affychem demo -o out/demo

test: $(VENV)/.installed-$(TEST_EXTRAS) ## Run the tests
	$(BIN)/pytest $(PYTEST_FLAGS)

lint: $(VENV)/.installed-lint ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs ## Build the manual into build/html
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/html

vignettes: $(VENV)/.installed-$(TEST_EXTRAS) ## Run the case studies, with plots in build/vignettes
	$(BIN)/python scripts/run_vignettes.py build/vignettes

benchmarks: $(VENV)/.installed-$(TEST_EXTRAS) ## Measure speed, memory and accuracy beside R
	for script in benchmarks/[a-z]*.py; do echo "## $$script"; $(BIN)/python $$script || exit; done

clean:
	rm -rf build dist docs/generated

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
