"""Every Stan program compiles, and is the same function on CmdStan as on the embedded engine."""

import numpy as np
import pytest

import stock_tools
from production_tools import EVERY_OPTION, production_problem
from sandlance import bundled
from sandlance.engines.cmdstan import CmdStan
from sandlance.engines.embedded import Embedded
from sandlance.engines.toolchain import cmdstan_problem
from sandlance.workflow.inputs import check_draft, read_draft


def example(name, **overrides):
    draft = read_draft(bundled.EXAMPLES / name / "config.toml", overrides=overrides)
    return lambda: check_draft(draft).problem()


PROBLEMS = {
    "sanriku": example("sanriku"),
    "annual fishing": lambda: stock_tools.problem(
        options={"fishing": "annual", "start": "estimated", "ages_from": "catch"}
    ),
    "predation": example("predation"),
    "minke-cpue": example("minke-cpue"),
    "sei-production": example("sei-production"),
    "process error": lambda: production_problem(options={"start": "estimated"}),
    "little process error": lambda: production_problem(priors={"sigma_process": 0.005}),
    "every option": lambda: production_problem(**EVERY_OPTION),
    "sandeel": example("sandeel"),
    "jarpn": example("jarpn"),
    "iceland-minke": example("iceland-minke"),
}


def test_no_program_is_left_out():
    programs = {make().program for make in PROBLEMS.values()}
    assert programs == {path.stem for path in bundled.STAN.glob("*.stan")}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_log_density_and_its_gradient_agree(name):
    if reason := cmdstan_problem():
        pytest.skip(reason)
    problem, rng = PROBLEMS[name](), np.random.default_rng(1)
    samplers = [engine.build(problem.program, problem.data) for engine in (CmdStan(), Embedded())]
    compiled, embedded = (each._model for each in samplers)
    for _ in range(3):
        point = dict(problem.start(rng))
        theirs = compiled.log_prob(point, data=problem.data, sig_figs=17).to_numpy()[0]
        density, gradient = embedded.log_prob_grad(embedded.unconstrain(point))
        assert np.isfinite(density) and theirs[0] == pytest.approx(density, rel=1e-9)
        np.testing.assert_allclose(theirs[1:], gradient, rtol=1e-7, atol=1e-9)
    points = [problem.start(rng) for _ in range(2)]
    np.testing.assert_allclose(
        *(each.gradients(points) for each in samplers), rtol=1e-7, atol=1e-9, equal_nan=False
    )
