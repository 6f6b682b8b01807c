PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PINNED = --quiet --constraint requirements.txt
# The size at which `make docs` runs the notebooks: full, or small, which cuts each training to two steps.
NOTEBOOKS ?= full
BUILD ?= build
# Two workers fill two cores, so more threads in each would only get in one another's way.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

.PHONY: demo check lint quick test pytest docs install chromium bundled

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
	$(PYTEST) -m quick

# Each pair runs side by side, since installing and mypy each leave a core idle.
test:
	@$(MAKE) --no-print-directory --jobs 2 $(VENV)/.dev chromium
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

# Where PYTHONDONTWRITEBYTECODE is set, each process that a test starts would otherwise compile the packages again.
pytest: $(VENV)/.dev
	@$(BIN)/python -m compileall -q eeg_artifacts architectures experiments
	$(PYTEST) --dist loadfile --no-loadscope-reorder

# Every page is read anew, since a link can break when only the page that it leads to has changed.
docs: $(VENV)/.dev
	$(BIN)/python docs/site/run_notebooks.py $(BUILD)/notebooks --size $(NOTEBOOKS)
	rm -rf $(BUILD)/html $(BUILD)/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir $(BUILD)/doctrees \
		--define notebook_runs=$(BUILD)/notebooks . $(BUILD)/html
	@echo "Open $(BUILD)/html/index.html"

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
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install $(PINNED) --editable .
	touch $@

# uv unpacks and compiles on all cores. It ignores pip's settings, such as a mirror, so pip stands by.
$(VENV)/.dev: setup.cfg requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install $(PINNED) uv
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode $(PINNED) --editable '.[dev]' \
		|| $(BIN)/pip install $(PINNED) --editable '.[dev]'
	touch $(VENV)/.installed $@
