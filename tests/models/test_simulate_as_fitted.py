"""Under every option, `simulate` draws from the distribution that the Stan program assumes.

The priors fix the truth and there is next to no process error, so the program's mode is the true
stock. Simulated observations must then be standard normal about its fitted values.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sandlance
import stock_tools
from sandlance.config.files import merge
from sandlance.engines.embedded import Embedded
from sandlance.models import find_model
from sandlance.workflow import saving
from sandlance.workflow.inputs import check_draft, read_draft

YEARS = list(range(1981, 2021))
TABLES = stock_tools.tables(YEARS)
INDICES = TABLES["indices"].drop(columns="stage")
SPLIT = TABLES["catch"].query("year > 1981 or stage == 'adult'").copy()
SPLIT.loc[0, "stage"] = "unsplit"

STOCK = stock_tools.TABLE_1 | {"F_adult": 0.08, "F_juvenile": 0.05, "q": 0.01}
STOCK |= {"sigma_adult": 0, "sigma_juvenile": 0, "sigma_index": 0.3, "sigma_catch": 0.01}
ANNUAL = {"sigma_F_adult": 1e-4, "sigma_F_juvenile": 1e-4}
PREDATORS = {"intake": 0.3, "half_saturation": 0.5, "sigma_consumption": 0.2}
CONFIGS = {
    "production": {
        "data": {"catch": pd.DataFrame({"year": YEARS, "catch": 60.0}), "indices": INDICES},
        "priors": {"K": 1000, "MSYR": 0.2, "sigma_process": 1e-4, "sigma_index": 0.3},
    },
    "trend": {
        "data": {"indices": INDICES},
        "priors": {"lambda": "normal(0.05, 0.0001)", "tau": 0, "sigma_index": 0.3},
        "parameters": {"lambda": 0.05},
    },
    "delay-difference": {"data": TABLES, "priors": STOCK},
    "predation": {
        "data": TABLES | {"consumption": stock_tools.consumption(YEARS)},
        "priors": STOCK | PREDATORS,
    },
}
STOCK_CASES = [
    ({"periods": [1981, 2000]}, {}),
    ({"fishing": "annual"}, ANNUAL),
    ({"fishing": "annual"}, ANNUAL | {"sigma_catch": 0}),
    ({"fishing": "annual", "catch_cv": 0.3}, ANNUAL),
    ({"catch_cv": 0.3}, {"sigma_catch": 0.3}),
    ({"start": "estimated", "first_year": 1985}, {"start_adult": 0.1, "start_juvenile": 0.1}),
    ({"ages_from": "catch"}, {"sigma_ages": 0.01}),
    ({"ages_from": "catch", "age_equation": "printed"}, {"sigma_ages": 0.01}),
    ({"index_variance": "shared", "drop": ["light"]}, {}),
    ({"split_years": [1982, 2020], "interpolate_catch": True}, {"sigma_catch": 0.2}),
]
#: Each is a model, its options, and changes to its priors. None takes a prior away.
CASES = [
    ("production", {"shape": 2.39, "absolute": ["trawl"], "drop": ["light"]}, {}),
    ("production", {"shape": 0, "process_error": False}, {"sigma_process": None}),
    ("production", {"start": "estimated", "first_year": 1985}, {"initial_depletion": 0.2}),
    ("production", {"last_year": 2010}, {}),
    ("production", {"reference_year": 1981}, {"K": None, "N_reference": 1000}),
    ("production", {"creep": 0.05, "fixed_error": {"trawl": 0.5}, "student_t": 100}, {}),
    ("production", {"shared_q": ["trawl", "light"], "catch_cv": 0.01, "lowest_abundance": 10}, {}),
    ("production", {"shared_sigma": ["trawl", "light"]}, {"sigma_index": "uniform(0.299, 0.301)"}),
    ("trend", {"power": 0.5, "first_year": 1970, "last_year": 2030}, {}),
    ("trend", {"drop": ["light"]}, {}),
    *(("delay-difference", *case) for case in STOCK_CASES),
    ("predation", *STOCK_CASES[1]),
    ("predation", {"response": "constant"}, {"half_saturation": None}),
    ("predation", {"response": "type1"}, {"half_saturation": None}),
    ("predation", {"response": "type3"}, {}),
]


def fitted(draft):
    """The observations, with their medians and log-scale sds in the Stan program."""
    problem, rng = check_draft(draft).problem(), np.random.default_rng(1)
    program, start = Embedded().build(problem.program, problem.data), problem.start(rng)
    is_fixed = problem.program == "delay_difference"
    found = program.evaluate(start) if is_fixed else program.optimise(start).variables
    with np.errstate(all="ignore"):
        tree = problem.label({k: np.asarray(x)[None, None] for k, x in found.items()}, rng)
    median, sd = (tree["fitted"][name].to_numpy()[0, 0] for name in ("median", "log_sd"))
    return tree["observed_data"].to_dataset().to_dataframe(), median, sd


@pytest.mark.parametrize(("model", "options", "priors"), CASES, ids=str)
def test_simulated_data_scatter_as_the_fit_assumes(model, options, priors, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "save_with_help", lambda *_: {})
    config = merge(CONFIGS[model], {"model": model, "options": options, "priors": priors})
    config["priors"] = {k: value for k, value in config["priors"].items() if value is not None}
    if "split_years" in options:
        config["data"] = config["data"] | {"catch": SPLIT.drop(index=30)}
    if "reference_year" in options:
        config["parameters"] = {"K": 1000}
    if "shared_sigma" in options:
        config["parameters"] = {"sigma_index": 0.3}
    made = sandlance.simulate(config, tmp_path / "made")
    draft = read_draft(made.path / "config.toml")
    rows, median, sd = fitted(draft)
    if options.get("fishing") == "annual":  # its rates hardly vary, so one period has its truth
        draft.content["options"] |= {"fishing": "periods", "catch_cv": 0.1}
        draft.content["priors"] = {k: x for k, x in config["priors"].items() if k not in ANNUAL}
        _, median, _ = fitted(draft)
    rows = rows.assign(error=np.log(rows["value"] / median) / sd).dropna()
    assert "indices" in set(rows["table"]) and ("catch" in set(rows["table"])) == (
        "S_A" in config["priors"]
    )
    for table, errors in rows.groupby("table")["error"]:
        assert 1e-4 < stats.chi2.cdf((errors**2).sum(), len(errors)) < 1 - 1e-4, table


@pytest.mark.parametrize("model", CONFIGS)
def test_every_option_has_a_case(model):
    family = ["delay-difference", "predation"] if "S_A" in CONFIGS[model]["priors"] else [model]
    tried = {key for name, options, _ in CASES if name in family for key in options}
    assert tried == set(type(find_model(model).schema.model_fields["options"].default).model_fields)
