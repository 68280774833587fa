PYTHON ?= python3
SPEC ?= geometries/iris-4pole-milled.toml
OUT ?= runs/$(basename $(notdir $(SPEC)))

BIN := .venv/bin
# Where the system's packages are unpacked for a user without root.
UNPACKED := .venv/system
export PYTHON
export LD_LIBRARY_PATH := $(CURDIR)/$(UNPACKED)/libraries$(if $(LD_LIBRARY_PATH),:$(LD_LIBRARY_PATH))

HAS_OPENEMS = { [ -n "$$CAVITAS_OPENEMS" ] || command -v openEMS >/dev/null || [ -x $(BIN)/openEMS ]; }
PYTEST = -m pytest --numprocesses 2 --dist loadfile

.PHONY: run test test-lowest test-install lint bench bench-peer setup system test-tools openems

run: setup openems
	@solver=; $(HAS_OPENEMS) || { solver="--solver fem"; echo "note: there is no openEMS, so this design uses $$solver."; }; \
	set -x; $(BIN)/cavitas design "$(SPEC)" --out "$(OUT)" $$solver

test: setup openems test-tools
	OMP_NUM_THREADS=1 $(BIN)/python $(PYTEST) $(ONLY)

# An old library may call what a newer one deprecates, which users are not shown.
test-lowest: setup openems test-tools .venv-lowest/.installed
	PATH="$$PATH:$(CURDIR)/$(BIN)" OMP_NUM_THREADS=1 .venv-lowest/bin/python $(PYTEST) -W ignore::DeprecationWarning $(ONLY)

test-install: setup openems
	OMP_NUM_THREADS=1 $(BIN)/pytest tests/installing/outside.py $(ONLY)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup openems
	$(BIN)/python benchmarks/run.py $(ONLY)

bench-peer: setup openems .venv-emerge/.installed
	$(BIN)/python benchmarks/peer.py .venv-emerge/bin/python

# pip compiles no editable package, and Python may be told not to either.
setup: system .venv/.installed
	@$(BIN)/python -m compileall -q pipeline

system:
	@sh scripts/system-packages.sh $(UNPACKED)

test-tools: system
	@sh scripts/system-packages.sh $(UNPACKED) python3-openems \
		$$(command -v chromium >/dev/null || command -v google-chrome >/dev/null || echo chromium)

# The script says why if it fails, and the rest carries on without openEMS.
openems: system
	@$(HAS_OPENEMS) || sh scripts/unpack-openems.sh .venv || true

.venv/.installed: pyproject.toml | system
	sh scripts/venv.sh .venv $(UNPACKED)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# What users install is held at its lowest version with a wheel. The test tools are the newest that fit.
.venv-lowest/.installed: pyproject.toml | system
	rm -rf .venv-lowest
	sh scripts/venv.sh .venv-lowest $(UNPACKED)
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/python -m uv pip compile pyproject.toml --quiet --extra cluster --resolution lowest-direct \
		--only-binary :all: --python .venv-lowest --output-file .venv-lowest/versions.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/versions.txt --editable ".[test]"
	touch $@

.venv-emerge/.installed: | system
	sh scripts/venv.sh .venv-emerge $(UNPACKED)
	.venv-emerge/bin/python -m pip install --quiet "emerge==2.8.9"
	touch $@
