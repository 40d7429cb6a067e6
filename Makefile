# Every target sets up what it needs in .venv. After `make stack`, those that run the examples use
# .stack instead, with its CmdStan and Quarto. Results go to runs/, which git ignores.
PYTHON ?= python3
VENV ?= .venv
STACK ?= .stack
RUNS ?= runs
BIN := $(VENV)/bin
READY := $(VENV)/.installed
STUDY := $(BIN)/python -m benchmarks
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The stack's path may have a space, so only the shell looks at it.
HAS_STACK := test -e "$(STACK)/.installed"
RUN_PYTHON = "$(shell $(HAS_STACK) && echo "$(STACK)/bin" || echo "$(BIN)")/python"
SANDLANCE = $(RUN_PYTHON) -m sandlance

FITTED := sanriku predation minke-cpue minke-production sei-production jarpn iceland-minke sandeel
SIMULATED := forage-fish
TRIED := sanriku predation minke-cpue minke-production sei-production jarpn iceland-minke sandeel forage-fish
PROJECTED := sanriku predation minke-production sei-production sandeel iceland-minke
CHECKED := minke-cpue
REPORTED := $(FITTED) $(SIMULATED) $(TRIED:%=trials/%) evaluations/sanriku evaluations/iwc-trials

.PHONY: fit trials evaluations validate-rules reports test test-long lint validate validate-at-age bench examples stack test-stack cmdstan setup runner

fit: $(FITTED:%=fit-%) $(SIMULATED:%=simulate-%)  ## Run every example and print its headline results

trials: $(TRIED:%=trials-%)  ## Run the examples' sensitivity trials

evaluations: fit-sanriku  ## Test the examples' harvest rules in closed loop
	$(SANDLANCE) evaluate "$(RUNS)/sanriku" -o "$(RUNS)/evaluations/sanriku"
	$(SANDLANCE) evaluate data/iwc-trials/config.toml -o "$(RUNS)/evaluations/iwc-trials"

reports: fit trials evaluations  ## Render every example's report, and a page that lists them
	for run in $(PROJECTED); do $(SANDLANCE) project "$(RUNS)/$$run" --quiet || exit; done
	for run in $(PROJECTED); do $(SANDLANCE) advise "$(RUNS)/$$run" --quiet || exit; done
	for run in $(CHECKED); do $(SANDLANCE) check "$(RUNS)/$$run" --quiet || exit; done
	for run in $(REPORTED); do $(SANDLANCE) report "$(RUNS)/$$run" || exit; done
	$(RUN_PYTHON) -m sandlance.reports.index "$(RUNS)/index.html" $(REPORTED:%="$(RUNS)/%")

fit-%: runner
	$(SANDLANCE) fit data/$*/config.toml -o "$(RUNS)/$*"

simulate-%: runner
	$(SANDLANCE) simulate data/$*/config.toml -o "$(RUNS)/$*"

trials-%: runner
	$(SANDLANCE) trials data/$*/config.toml -o "$(RUNS)/trials/$*"

test: $(READY)  ## Run the tests
	$(BIN)/python $(PYTEST) -m "not long"

test-long: $(READY)  ## Run the few tests that take the longest
	$(BIN)/python $(PYTEST) -m long

test-stack: stack  ## Run the tests on CmdStan and Quarto. None may skip.
	"$(STACK)/bin/python" $(PYTEST) --no-skips

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(READY)  ## Fit 20 simulated stocks, and report convergence and coverage
	$(STUDY) delay-difference-coverage -o "$(RUNS)/validate"

validate-at-age: $(READY)  ## Fit the catch-at-age model to 150 simulated stocks, and to three real ones
	$(STUDY) catch-at-age-coverage -o "$(RUNS)/catch-at-age-coverage"
	$(STUDY) catch-at-age-stocks -o "$(RUNS)/catch-at-age-stocks"

validate-rules: $(READY) fit-sanriku fit-minke-production  ## Measure `evaluate` against the IWC's results, for speed, and on Dask
	$(STUDY) iwc-trials -o "$(RUNS)/validate-rules"
	$(STUDY) after-fit "$(RUNS)/sanriku" --only evaluate
	$(STUDY) dask-refits "$(RUNS)/minke-production" -o "$(RUNS)/validate-rules"

examples: example-sanriku example-predation example-minke-cpue example-jarpn example-iceland-minke example-sandeel  ## Simulate the examples' tables again, from their seeds

SIMULATED_IN_jarpn := diets.csv
SIMULATED_IN_sandeel := catch_at_age.csv surveys.csv
SIMULATED_IN_iceland-minke := indices.csv lengths.csv age_lengths.csv

example-%: runner
	$(SANDLANCE) simulate data/$*/config.toml -o "$(RUNS)/simulated/$*" --quiet
	for table in $(or $(SIMULATED_IN_$*),$(notdir $(wildcard data/$*/*.csv))); do \
	  cp "$(RUNS)/simulated/$*/$$table" data/$*; done

bench: $(READY)  ## Measure speed against JAGS (which must be installed), SPiCT and JABBA, of commands, and growth
	$(STUDY) against-jags
	$(STUDY) commands
	$(STUDY) delay-difference-stocks
	$(STUDY) growth
	$(STUDY) against-peers

stack:  ## Install Python, CmdStan with its compiler, Quarto and sandlance from conda-forge
	@sh .ci/stack "$(STACK)"

runner:
	@$(HAS_STACK) || $(MAKE) --no-print-directory setup

cmdstan: $(READY)  ## Download and build CmdStan (needs a network and a C++ compiler)
	$(BIN)/python -m cmdstanpy.install_cmdstan --cores 2

setup: $(READY)
	@:

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
