PYTHON ?= python3
SPEC ?= geometries/iris-4pole-milled.toml
OUT ?= runs/$(basename $(notdir $(SPEC)))

BIN := .venv/bin

.PHONY: run test lint bench bench-peer setup system

run: setup
	$(BIN)/cavitas design "$(SPEC)" --out "$(OUT)"

test: setup
	@command -v chromium >/dev/null || command -v google-chrome >/dev/null || sh scripts/system-packages.sh chromium
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python benchmarks/run.py $(ONLY)

bench-peer: setup .venv-emerge/.installed
	$(BIN)/python benchmarks/peer.py .venv-emerge/bin/python

# pip compiles no editable package, and Python may be told not to either.
setup: system .venv/.installed
	@$(BIN)/python -m compileall -q pipeline

system:
	@PYTHON="$(PYTHON)" sh scripts/system-packages.sh

.venv/.installed: pyproject.toml | system
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv-emerge/.installed: | system
	$(PYTHON) -m venv .venv-emerge
	.venv-emerge/bin/python -m pip install --quiet "emerge==2.8.9"
	touch $@
