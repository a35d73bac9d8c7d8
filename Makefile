PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
HAMLIB ?= ../shared/hamlib
DEMO = build/demo
IQM = build/iqm

.PHONY: demo test test-slow test-iqm lint bench out pictures

demo: $(VENV)/installed-base  ## generate, verify and inspect the paper's quench
	$(BIN)/qasmgen generate examples/bcs5-quench.toml -o $(DEMO)
	$(BIN)/qasmgen verify $(DEMO) --strict
	$(BIN)/qasmgen inspect $(DEMO)

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8 -m "not slow"

test-slow: $(VENV)/installed-dev  ## the manual's examples, the published counts, and large models
	$(BIN)/pytest -n auto --maxprocesses 8 -m slow

test-iqm: $(IQM)/installed  ## IQM's client holds Qiskit back, so this is also the test with an older one
	$(IQM)/bin/pytest .ci/test_iqm.py

docs/images/deneb.png: $(IQM)/installed
	rm -rf build/deneb
	$(IQM)/bin/python benchmarks/deneb.py build/deneb
	$(IQM)/bin/qasmgen analyse build/deneb/heisenberg5-deneb --plot $@ > /dev/null

pictures: $(VENV)/installed-base  ## the pictures of docs/concepts.md
	$(BIN)/python docs/draw_concepts.py

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	! $(BIN)/radon cc --min D --show-complexity qasmgen | grep .

bench: $(VENV)/installed-bench $(IQM)/installed
	$(BIN)/python benchmarks/gate_counts.py
	$(if $(wildcard $(HAMLIB)),$(BIN)/python benchmarks/hamlib.py $(HAMLIB),@echo "No $(HAMLIB); name HamLib's folder with HAMLIB=")
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/equivalence.py
	$(BIN)/python benchmarks/estimate.py
	$(BIN)/python benchmarks/large_estimate.py
	$(BIN)/python benchmarks/scale.py
	$(IQM)/bin/python benchmarks/calibration.py

out: $(VENV)/installed-base  ## regenerate the committed programs
	for manifest in out/*.manifest.json; do \
		$(BIN)/qasmgen generate examples/$$(basename $$manifest .manifest.json).toml || exit; \
	done

$(VENV)/installed-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@

$(IQM)/installed: pyproject.toml
	test -x $(IQM)/bin/python || $(PYTHON) -m venv $(IQM)
	$(IQM)/bin/python -m pip install --quiet iqm-client==36.0.0 pytest --editable ".[iqm]"
	touch $@
