PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
DEMO = build/demo

.PHONY: demo test lint bench out

demo: $(VENV)/installed-base  ## generate, verify and inspect the paper's quench
	$(BIN)/qasmgen generate examples/bcs5-quench.toml -o $(DEMO)
	$(BIN)/qasmgen verify $(DEMO) --strict
	$(BIN)/qasmgen inspect $(DEMO)

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-base  ## pytket joins in after: make .venv/installed-bench
	$(BIN)/python benchmarks/gate_counts.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/estimate.py
	$(BIN)/python benchmarks/scale.py

out: $(VENV)/installed-base  ## regenerate the committed programs
	for manifest in out/*.manifest.json; do \
		$(BIN)/qasmgen generate examples/$$(basename $$manifest .manifest.json).toml || exit; \
	done

$(VENV)/installed-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
