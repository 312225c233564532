PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz soak clean

demo: .venv/.run
	$(BIN)/groundstation demo

test: .venv/.test
	$(BIN)/python -m pytest -n auto --maxprocesses 4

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

# One stamp for each extra in pyproject.toml.
.venv/.%: .venv/.run
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
