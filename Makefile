# Every target sets up what it needs in .venv. Results go to runs/, which git ignores.
PYTHON ?= python3
VENV ?= .venv
RUNS ?= runs
BIN := $(VENV)/bin
READY := $(VENV)/.installed
SANDLANCE := $(BIN)/sandlance

FITTED := sanriku

.PHONY: fit test lint validate examples cmdstan setup

fit: $(FITTED:%=fit-%)  ## Fit the examples and print their headline results

fit-%: $(READY)
	$(SANDLANCE) fit data/$*/config.toml -o "$(RUNS)/$*"

test: $(READY)  ## Run the tests
	$(BIN)/python -m pytest

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(READY)  ## Fit 20 simulated stocks, and report convergence and coverage
	$(BIN)/python benchmarks/validate.py -o "$(RUNS)/validate"

examples: $(READY)  ## Simulate the sanriku example's tables again, from its fixed seed
	$(SANDLANCE) simulate data/sanriku/config.toml -o "$(RUNS)/simulated/sanriku"
	cd "$(RUNS)/simulated/sanriku" && cp catch.csv indices.csv ages.csv weights.csv "$(CURDIR)/data/sanriku"

cmdstan: $(READY)  ## Download and build CmdStan (needs a network and a C++ compiler)
	$(BIN)/python -m cmdstanpy.install_cmdstan --cores 2

setup: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
