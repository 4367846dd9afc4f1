PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := .venv/ready

.PHONY: run test lint validation simulation benchmark lock

run: $(READY)
	$(BIN)/viscometry run .

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile
	$(BIN)/lint-imports --no-cache

validation: $(READY)
	$(BIN)/python -m scripts.validation

simulation: $(READY)
	$(BIN)/python -m scripts.simulation

benchmark: $(READY)
	$(BIN)/python -m scripts.benchmark

# Needs uv. One file of pins serves every platform and Python from 3.11.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -qq -r requirements.lock
	$(BIN)/python -m pip install -qq --no-deps -e .
	$(BIN)/python -m compileall -q -f --invalidation-mode checked-hash pipeline
	$(BIN)/python -c "open('$(READY)', 'w').close()"
