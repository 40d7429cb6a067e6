"""A new model needs its own two files and one line in the registry, and gets every command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sandlance
from sandlance.models import MODELS

YEARS = range(2001, 2021)
CONFIG = {
    "model": "gompertz",
    "data": {
        "catch": pd.DataFrame({"year": YEARS, "catch": np.repeat([50.0, 170, 120, 20], 5)}),
        "indices": pd.DataFrame({"year": YEARS, "series": "survey", "value": 1.0, "cv": 0.05}),
    },
    "parameters": {"K": 1000.0, "b": 0.7},
    "sampler": {"chains": 2, "warmup": 200, "draws": 1000},
}


def test_it_is_short():
    assert len(Path(__file__).with_name("gompertz.py").read_text().splitlines()) < 150


def test_every_command_serves_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setitem(MODELS, "gompertz", "gompertz:MODEL")
    quick = {"engine": "embedded", "quiet": True}
    config = sandlance.simulate(CONFIG, tmp_path / "made").path / "config.toml"
    assert sandlance.fit(config, tmp_path / "priors", prior_only=True, **quick).converged

    run = sandlance.fit(config, tmp_path / "run", **quick)
    MSY = run.summary.set_index("parameter").loc["MSY"]
    assert run.converged and MSY["q2.5"] < 300 * 0.7 ** (7 / 3) < MSY["q97.5"]

    run = sandlance.check(run, peels=2, jobs=1, **quick)
    rho = run.table("checks").set_index(["check", "target"]).loc["retrospective", "abundance"]
    assert abs(rho["value"]) < 0.05 and len(run.table("hindcast")) == 2

    run = sandlance.project(run, years=80, quiet=True)
    last = run.table("decision_table").groupby("policy").last()
    assert last.at["F_MSY", "mean_catch"] == pytest.approx(MSY["mean"], rel=1e-4)
    advice = sandlance.advise(run, sheet=False, quiet=True).table("advice").set_index("option")
    assert advice.at["escapement", "catch"] == advice.at["F_MSY", "catch"] > 0
    page = sandlance.report(run, renderer="embedded", quiet=True).read_text(encoding="utf-8")
    assert all(words in page for words in ("no more than", "MSY is", "Projections", "Mohn"))

    trial = {"trials.high.priors.K": "uniform(1150, 2000)"}
    tried = sandlance.trials(config, tmp_path / "trials", overrides=trial, jobs=1, **quick)
    K = tried.table("trials").query("parameter == 'K'").set_index("trial")["median"]
    assert K["base"] < 1150 < K["high"]
