PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# MDIO needs Python 3.12 or newer. Without one, the benchmarks leave it out.
MDIO_PYTHON ?= $(shell for p in $(PYTHON) python3.13 python3.12; do \
	$$p -c 'import sys; assert sys.version_info >= (3, 12); print(sys.executable)' 2>/dev/null \
	&& break; done)
MDIO = $(if $(MDIO_PYTHON),.venv-mdio/bin/python)

.PHONY: demo test test-quick lint bench bench-quick docs site

demo: $(VENV)/has-core
	$(BIN)/seisdask demo

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --dist loadfile

# The tests that catch most mistakes. tests/quick.txt lists them.
test-quick: $(VENV)/has-test
	$(BIN)/pytest -n auto --dist loadfile @tests/quick.txt

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SUITES picks some of the sections of docs/performance.md. All need about 70 GB of disk.
bench: $(VENV)/has-bench $(MDIO)
	SEISDASK_MDIO_PYTHON=$(MDIO) $(BIN)/python -m benchmarks.run $(SUITES)

bench-quick: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.run --quick

docs: $(VENV)/has-lint
	$(BIN)/python docs/make_stubs.py
	$(BIN)/python docs/make_api.py
	$(BIN)/python docs/make_reference.py
	$(BIN)/python docs/make_gallery.py
	$(BIN)/python docs/make_tasks.py

site: $(VENV)/has-lint
	$(BIN)/mkdocs build --strict --quiet

.venv-mdio/bin/python:
	$(MDIO_PYTHON) -m venv .venv-mdio
	.venv-mdio/bin/pip install --quiet multidimio

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
