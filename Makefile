PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz soak clean

demo: .venv/.run
	$(BIN)/groundstation demo

# The tests start many processes, and where Python is told to write no bytecode each would compile it all.
test: .venv/.test .venv/taky/.ready
	$(BIN)/python -m compileall -q groundstation
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv-bench/.ready
	.venv-bench/bin/python -m benchmarks $(ONLY)

fuzz: .venv/.fuzz
	$(BIN)/python -m fuzz

soak: .venv/.run
	$(BIN)/python -m benchmarks.soak

clean:
	rm -rf .venv .venv-bench

.venv/.run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

# Apart from the other, because MAVProxy brings over a gigabyte with it.
.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	touch $@

# A TAK server for the tests. It is kept apart, because it installs a package called "tests" that hides ours,
# and imports pkg_resources, which later releases of setuptools lack.
.venv/taky/.ready: | .venv/.run
	$(PYTHON) -m venv .venv/taky
	.venv/taky/bin/python -m pip install --quiet --disable-pip-version-check 'taky>=0.10' 'setuptools<81'
	touch $@

# One stamp for each extra in pyproject.toml.
.venv/.%: .venv/.run
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
