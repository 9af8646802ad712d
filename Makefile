PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(CONSTRAINTS)
FLOORS = build/floors

.PHONY: demo test floors campaign lint generated docs bench clean

demo: $(VENV)/.product
	$(BIN)/ponemu run

test: $(VENV)/.tests
	$(BIN)/pytest -n auto --dist worksteal -q -m "not campaign"

# Runs the demo and the tests with each requirement at its floor. PYTHON must be the oldest that ponemu supports.
floors: $(FLOORS).txt
	$(MAKE) demo test VENV=$(FLOORS) CONSTRAINTS="--constraint $<"

$(FLOORS).txt: pyproject.toml
	mkdir -p $(@D)
	sed -n '/^\[project\]/,$$p' $< | grep -oE '"[A-Za-z0-9_.-]+[>~]=[0-9.]+' | sed 's/"//; s/[>~]=/==/' > $@

campaign: $(VENV)/.tests
	$(BIN)/pytest -n auto -m campaign

lint: $(VENV)/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

# Rewrites the typed signatures and the manual's generated parts: actions, PLOAM messages and state diagrams.
generated: $(VENV)/.product
	$(BIN)/python -P -m ponemu.tools.docgen .

# Builds the manual into build/site. A broken link or anchor fails it.
docs: $(VENV)/.tests
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -P -m mkdocs build

# PEER is the command of another OpenOLT server to measure in the same run, and BENCH holds rows and options:
# make bench BENCH="--quick launch". See docs/reference/performance.md.
bench: $(VENV)/.tests
	$(BIN)/python -P -m ponemu.tools.bench $(BENCH)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# Ray, pygrpc-native and libyang have wheels only for some Pythons and systems. Without one, its tests skip.
$(VENV)/.tests: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[dev,ssh,netconf,notebook,openolt]"
	for extra in fleet openolt-native yang; do \
	  $(INSTALL) --only-binary ray,pygrpc-native,oopt-gnpy-libyang --editable ".[$$extra]" || echo "The tests of the extra $$extra will skip."; \
	done
	touch $@ $(VENV)/.product

clean:
	rm -rf $(VENV) build dist *.egg-info .pytest_cache .ruff_cache .hypothesis
