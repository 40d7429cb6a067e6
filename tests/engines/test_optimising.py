"""Evaluating, differentiating and optimising a program, on both engines."""

import numpy as np
import pytest

from age_length_tools import problem_of, simulated_config
from sandlance.engines.cmdstan import CmdStan
from sandlance.engines.embedded import Embedded
from sandlance.engines.toolchain import cmdstan_problem
from sandlance.errors import SandlanceError
from sandlance.models.age_length.sampler import climb


@pytest.fixture(scope="module")
def problem():
    return problem_of(simulated_config())


@pytest.fixture(scope="module")
def embedded(problem):
    return Embedded().build(problem.program, problem.data)


def test_the_gradient_is_the_slope_of_the_log_density_in_the_order_of_a_start(problem, embedded):
    point = problem.start(np.random.default_rng(1))

    def height(name, i, step):
        moved = point[name] + step * np.eye(len(point[name]))[i]
        found = embedded.evaluate(point | {name: moved})
        return found["log_lik"].sum() + found["lprior"] + found["log_jacobian"]

    slopes = [
        (height(name, i, 1e-6) - height(name, i, -1e-6)) / 2e-6
        for name, values in point.items()
        for i in range(len(values))
    ]
    np.testing.assert_allclose(embedded.gradients([point])[0], slopes, rtol=1e-4, atol=1e-4)


def test_the_optimiser_stops_where_the_gradient_vanishes(problem, embedded):
    found = embedded.optimise(problem.start(np.random.default_rng(1)))
    assert np.abs(embedded.gradients([found.point])).max() < 0.01
    assert found.variables["k"] == pytest.approx(np.exp(found.point["raw_k"][0]))


def test_a_start_with_no_density_is_an_error_with_advice(problem, embedded):
    with pytest.raises(SandlanceError, match="Check that the priors"):
        embedded.optimise(problem.start(np.random.default_rng(1)) | {"raw_K": [-1e4]})


def test_cmdstan_agrees_with_the_embedded_engine(problem, embedded):
    if reason := cmdstan_problem():
        pytest.skip(reason)
    compiled = CmdStan().build(problem.program, problem.data)
    rng = np.random.default_rng(1)
    start = problem.start(rng)
    ours, theirs = embedded.evaluate(start), compiled.evaluate(start)
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-8, atol=1e-12, strict=True)
    points = [start, start | {"raw_K": [np.nan]}, problem.start(rng)]
    gradients = compiled.gradients(points)
    assert np.isfinite(gradients).all(axis=1).tolist() == [True, False, True]
    np.testing.assert_allclose(gradients[::2], embedded.gradients(points)[::2], rtol=1e-7)
    first, second = (climb(sampler, [start], rng)[0] for sampler in (embedded, compiled))
    assert second.confirmed
    assert second.log_density == pytest.approx(first.log_density, abs=0.01)
    assert second.variables["K"] == pytest.approx(first.variables["K"], rel=0.01)
