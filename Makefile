VENV ?= .venv
BIN := $(VENV)/bin
NODE_BIN := node_modules/.bin

# pyedflib has wheels for Python 3.11 and 3.12 only, so prefer those: later ones need a C compiler.
HAS_WHEELS := import sys, ensurepip; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))
PYTHON ?= $(shell for name in python3 python3.12 python3.11; do \
	$$name -c '$(HAS_WHEELS)' 2>/dev/null && echo $$name && exit; done; echo python3)

.PHONY: demo test quick lint lint-python lint-dashboard bench model

# Simulated patients on a dashboard. To replay recordings: make demo ARGS="a.edf b.edf"
demo: $(VENV)/.has-run
	$(BIN)/seizure-detector demo $(ARGS)

test: $(VENV)/.has-dev
	$(BIN)/pytest -n auto $(ARGS)

quick: $(VENV)/.has-dev
	$(BIN)/pytest -n auto -m "not slow" $(ARGS)

lint: lint-python lint-dashboard

lint-python: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

# The only target that needs Node. To mend what can be mended: make lint-dashboard ARGS=--write
lint-dashboard: $(VENV)/.has-dev node_modules/.package-lock.json
	$(NODE_BIN)/biome check --error-on-warnings $(ARGS)
	@mkdir -p build
	$(BIN)/python -m server.openapi > build/openapi.json
	$(NODE_BIN)/openapi-typescript build/openapi.json --output build/api.d.ts \
		--root-types --root-types-no-schema-prefix --default-non-nullable=false
	$(NODE_BIN)/tsc

bench: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks $(ARGS)

TRAINING_SETS := chbmit chbmit-onsets eegmmidb eegmat children mumtaz emotiv sleep anaesthesia ambulatory

# Rebuilds the shipped model. DATA holds those folders, and siena/.
model: $(VENV)/.has-pinned
	@test -n "$(DATA)" || { echo "error: name the data's folder: make model DATA=DIR" >&2; exit 1; }
	$(BIN)/seizure-detector train $(foreach set,$(TRAINING_SETS),"$(DATA)/$(set)") \
		--classifier sequence_net --folds 4 --seed 0 --measure --test "$(DATA)/siena" \
		--keep-folds build/folds --out models/pretrained/general.onnx

$(BIN)/pip:
	@$(PYTHON) scripts/check_python.py
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.has-run

$(VENV)/.has-pinned: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[networks]'
	@touch $@ $(VENV)/.has-run

node_modules/.package-lock.json: package-lock.json
	@command -v npm >/dev/null || { echo "error: linting the dashboard needs Node 18 or later and npm; make lint-python does the rest" >&2; exit 1; }
	npm ci
