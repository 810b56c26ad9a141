PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests start hundreds of processes, each of which would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-release test-oldest lint man bench

demo: .venv/.plain
	@examples/demo.sh build/demo

test: .venv/.test
	$(BIN)/pytest -q -n auto -m 'not slow'

# The tests marked slow, and then every example in the docs, the studies and installs of the package.
test-release: .venv/.test
	$(BIN)/pytest -q -n auto -m slow
	$(BIN)/pytest -q -n auto --dist loadgroup tests/release

# In a second environment, with each dependency at its lower bound.
test-oldest:
	$(PYTHON) -m venv build/oldest
	$(PYTHON) tools/oldest.py > build/oldest/constraints.txt
	build/oldest/bin/python -m pip install --quiet -c build/oldest/constraints.txt --editable '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/numba build/oldest/bin/pytest -q -n auto --dist loadgroup

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

man: .venv/.plain
	$(BIN)/python tools/make_man.py man

bench: .venv/.bench
	$(BIN)/python benchmarks/run_all.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that a target installs only what it needs.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter plain,$*),,[$*])'
	@touch $@
