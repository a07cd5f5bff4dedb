PYTHON ?= python3
BIN := .venv/bin
BYTECODE ?= --compile-bytecode
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python $(BYTECODE) --constraints constraints.txt
# Files go to the workers in the order that tests/conftest.py gives.
PYTEST := $(BIN)/python -m pytest -q -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: run test test-all lint benchmarks

run: .venv/.base
	$(BIN)/python run.py -m system=paper6,kumar6 algorithm=firefly,goal_attainment,pso 'seed=range(5)'

test: .venv/.test
	$(PYTEST)

test-all: .venv/.test
	$(PYTEST) --all-seeds

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.benchmark
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit 1; done

$(BIN)/uv:
	$(PYTHON) -c "import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 14) else 'eeld needs Python 3.11 to 3.13: try make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

# One extra of pyproject.toml: test, lint, benchmark or ray.
.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[$*]'
	touch $@
