PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUNS := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test install

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[train,cluster,test]"
	touch $@

demo: install
	$(BIN)/spectrum-arena train hotspot-small --out $(RUNS)/hotspot
	$(BIN)/spectrum-arena evaluate $(RUNS)/hotspot
	$(BIN)/spectrum-arena train market-small --out $(RUNS)/market
	$(BIN)/spectrum-arena evaluate $(RUNS)/market --episodes 100
	$(BIN)/spectrum-arena train dpass-contested --steps 400000 --out $(RUNS)/dpass
	$(BIN)/spectrum-arena evaluate $(RUNS)/dpass

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2
