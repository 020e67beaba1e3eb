# Every target makes the virtual environment and installs what it needs first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COUNTRY ?= Spain

.PHONY: demo docs test test-cluster test-lowest lint bench

demo: $(VENV)/.installed
	$(BIN)/gridsolar diffuse sample_grids/wfde5_britain_daily_2018.nc --country "United Kingdom" \
		-o demo/britain.nc --map demo/britain.png --overwrite
	$(BIN)/python scripts/demo_atlas.py "$(COUNTRY)" demo/atlas
	@echo
	@echo "A map of Britain is at $(CURDIR)/demo/britain.png"
	@echo "Open the atlas in a browser: file://$(CURDIR)/demo/atlas/index.html"
	@echo 'For another country, run: make demo COUNTRY="South Africa"'

# A broken link or anchor fails the build.
docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build
	@echo "The manual is at file://$(CURDIR)/site/index.html"
	@echo "Its search needs a server: $(BIN)/mkdocs serve"

# The test processes fill the cores, so further threads for algebra would only get in their way.
test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

# The recipes of docs/how-to/cluster.md, on a private SLURM. The script says what it needs.
test-cluster: $(VENV)/.installed-dev
	scripts/private_slurm.sh $(BIN)/pytest -q tests/slurm_recipes.py

# The same tests as `make test`, with each dependency at its lowest declared version.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(PYTHON) scripts/lowest_versions.py > $(VENV)-lowest/constraints.txt
	PIP_CONSTRAINT=$(VENV)-lowest/constraints.txt $(MAKE) test VENV=$(VENV)-lowest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/kernel.py
	@echo
	$(BIN)/python benchmarks/hourly.py
	@echo
	$(BIN)/python benchmarks/tilt.py
	@echo
	$(BIN)/python benchmarks/terrain.py
	@echo
	$(BIN)/python benchmarks/jobs.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/.installed

# For CI, since pip is quicker with both extras at once.
$(VENV)/.installed-all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,docs]"
	touch $@ $(VENV)/.installed $(VENV)/.installed-dev $(VENV)/.installed-docs

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
