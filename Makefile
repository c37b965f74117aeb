PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench model

# Simulated patients on a dashboard. To replay recordings: make demo ARGS="a.edf b.edf"
demo: $(VENV)/.has-run
	$(BIN)/seizure-detector demo $(ARGS)

test: $(VENV)/.has-dev
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks $(ARGS)

# Rebuilds the shipped model. DATA holds chbmit/, eegmmidb/, eegmat/ and siena/.
model: $(VENV)/.has-run
	@test -n "$(DATA)" || { echo "error: name the data's folder: make model DATA=DIR" >&2; exit 1; }
	$(BIN)/seizure-detector train "$(DATA)/chbmit" "$(DATA)/eegmmidb" "$(DATA)/eegmat" \
		--seed 0 --measure --test "$(DATA)/siena" --out models/pretrained/general.onnx

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.has-run
