PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz soak clean

demo: .venv/.run
	$(BIN)/groundstation demo

test: .venv/.test
	$(BIN)/python -m pytest -n auto

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks

fuzz: .venv/.fuzz
	$(BIN)/python -m fuzz

soak: .venv/.test
	$(BIN)/python -m benchmarks.soak

clean:
	rm -rf .venv

.venv/.run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

# One stamp for each extra in pyproject.toml.
.venv/.%: .venv/.run
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
