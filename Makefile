PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint paper studies benchmark gmsh

demo: gmsh
	$(BIN)/python -m cases.demo

# Two test processes, each with one BLAS thread.
test: .venv/dev.done gmsh
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses 2 --dist worksteal

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

paper: gmsh
	$(BIN)/python -m cases.paper

studies: gmsh
	for study in shell wedge network honesty; do $(BIN)/python -m cases.convergence.$$study || exit; done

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
