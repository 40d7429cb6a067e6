import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stock_tools
from sandlance import InputError, bundled
from sandlance.engines import choose_engine, embedded, toolchain
from sandlance.engines.base import Request
from sandlance.engines.source import source_hash
from sandlance.results.diagnostics import diagnose
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.progress import unwatched

no_cmdstan = toolchain.cmdstan_problem()
ENGINES = [
    "embedded",
    pytest.param("cmdstan", marks=pytest.mark.skipif(bool(no_cmdstan), reason=str(no_cmdstan))),
]


def sample(engine, seed, cores=2, progress=None, **changes):
    problem = stock_tools.problem()
    sampler = choose_engine(engine)[0].build(problem.program, problem.data)
    starts, metric = problem.launch(sampler, 2, np.random.default_rng(0))
    request = Request(starts, seed, 30, 30, 0.9, inverse_metric=metric, cores=cores, **changes)
    return sampler.sample(request, progress)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_same_seed_gives_the_same_draws(engine, capsys):
    shares = []
    first = sample(engine, 1, progress=shares.append).variables["K_A"]
    assert np.array_equal(first, sample(engine, 1, cores=1).variables["K_A"])
    assert not np.array_equal(first, sample(engine, 2).variables["K_A"])
    assert shares[0] < shares[-1] == 1
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tree_of_depth_two_has_at_most_three_steps(engine):
    assert sample(engine, 1, max_treedepth=2).statistics["n_steps"].max() == 3


@pytest.mark.skipif(bool(no_cmdstan), reason=str(no_cmdstan))
def test_the_engines_agree_within_monte_carlo_error():
    inputs = stock_tools.inputs()
    fits = [
        estimate(inputs, inputs.problem(), choose_engine(name)[0], cores=2, watch=unwatched)[0]
        for name in ("embedded", "cmdstan")
    ]
    for name in ("S_A", "theta", "r", "K_A", "sigma_adult"):
        draws = [np.log(fit.posterior["posterior"][name].to_numpy()) for fit in fits]
        ess = diagnose(enumerate(draws))["ess_bulk"]
        error = np.sqrt(sum(each.var() / n for each, n in zip(draws, ess, strict=True)))
        assert abs(draws[0].mean() - draws[1].mean()) < 4 * error, name


def test_the_embedded_engine_runs_in_any_thread():
    expected = sample("embedded", 1).variables["K_A"]
    for cores in (1, 2):
        embedded.translated.cache_clear()
        with ThreadPoolExecutor(1) as pool:
            found = pool.submit(sample, "embedded", 1, cores=cores).result()
        assert np.array_equal(found.variables["K_A"], expected)


def test_the_hash_covers_included_files(tmp_path, monkeypatch):
    before = source_hash("delay_difference")
    monkeypatch.setattr(bundled, "STAN", shutil.copytree(bundled.STAN, tmp_path / "my stan"))
    assert source_hash("delay_difference") == before
    with (bundled.STAN / "functions" / "predation.stan").open("a") as file:
        file.write("// changed\n")
    assert source_hash("delay_difference") != before


def test_a_broken_cmdstan_is_passed_over_aloud_or_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    engine, notes = choose_engine("auto")
    assert engine.name == "embedded" and "in place of CmdStan" in notes[0]
    with pytest.raises(InputError, match="make cmdstan"):
        choose_engine("cmdstan")
