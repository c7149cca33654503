# Each target sets up .venv first if it has to. Set PYTHON to choose the interpreter.
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint docs notebooks wheel-check

demo: $(READY)
	$(BIN)/bayesproj demo --out results/demo

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python docs/check.py

notebooks: $(READY)
	$(BIN)/python notebooks/run.py

wheel-check: $(READY)
	bash .ci/wheel-check

$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/python || { python=$$(PYTHON="$(PYTHON)" sh .ci/find-python) && "$$python" -m venv .venv; }
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	@touch $@
