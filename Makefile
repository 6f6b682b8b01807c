PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(PYTHON) -m venv $(VENV) && $(BIN)/pip install --quiet --constraint requirements.txt --editable

.PHONY: demo check lint quick test install chromium bundled

demo: install
	$(BIN)/python -m experiments.run grid.yaml
	test -d runs/demo/edf || $(BIN)/eeg-artifacts simulate --out runs/demo --recordings 3
	$(BIN)/eeg-artifacts clean runs/demo/edf/test --out runs/demo/cleaned --overwrite

check: lint quick

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

quick: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m quick

test: lint chromium
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Rebuilds the shipped weights: make bundled SOURCES=DIR. If it is stopped, the same command resumes.
bundled: install
	$(BIN)/python -m experiments.run artifact_net --data $(or $(SOURCES),$(error Give SOURCES=DIR))
	$(BIN)/python -m experiments.run artifact_net_real --data $(SOURCES) --from runs/artifact_net --out runs/real_1
	$(BIN)/python -m experiments.run artifact_net_real --data $(SOURCES) --from runs/real_1 --out runs/real_2
	$(BIN)/python -m experiments.export runs/real_2

chromium:
	@{ command -v chromium || command -v chromium-browser; } >/dev/null \
		|| { apt-get update -qq && apt-get install -qq --no-install-recommends chromium; } >/dev/null 2>&1 \
		|| echo "Chromium could not be installed with apt-get, so the tests of the report's pages will be skipped."

install: $(VENV)/.installed

$(VENV)/.installed: setup.cfg requirements.txt
	$(INSTALL) .
	touch $@

$(VENV)/.dev: setup.cfg requirements.txt
	$(INSTALL) '.[dev]'
	touch $(VENV)/.installed $@
