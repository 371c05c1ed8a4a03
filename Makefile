PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# Two test processes, each with one BLAS thread.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses 2 --dist worksteal

.PHONY: demo test lint docs paper studies benchmark gmsh

demo: gmsh
	$(BIN)/python -m cases.demo

test: .venv/dev.done gmsh
	$(PYTEST)

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ruff, which must be on the path, lays out the signatures.
docs: .venv/docs.done
	NO_MKDOCS_2_WARNING=1 PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m mkdocs build
	@echo "Open output/manual/index.html in a browser."

paper: gmsh
	$(BIN)/python -m cases.paper

studies: .venv/dev.done gmsh
	$(PYTEST) -m study
	for study in shell wedge network honesty; do $(BIN)/python -m cases.convergence.$$study || exit; done
	$(BIN)/python -m cases.solids

benchmark: .venv/benchmark.done gmsh
	$(BIN)/python -m cases.benchmarks

gmsh: .venv/base.done
	@sh scripts/gmsh-libraries.sh $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base.done: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/%.done: .venv/base.done
	$(INSTALL) --editable '.[$*]'
	@touch $@
