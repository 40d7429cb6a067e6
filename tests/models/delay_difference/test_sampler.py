"""What warm-up learns must move the draws to new coordinates, and change nothing else."""

import numpy as np
import pytest

from sandlance.engines.embedded import Embedded
from stock_tools import TABLE_1, problem

REAL = {"fishing": "annual", "start": "estimated"}
CASES = {
    "periods": {"options": {"periods": [2001, 2007]}},
    "annual, with predators": {"model": "predation", "options": REAL},
    "some fixed": {"priors": {"theta": 0.3, "K_A": 12000}},
    "all fixed": {"priors": TABLE_1 | {"F_adult": 0.1, "F_juvenile": 0.1}},
}


def made_up_draws(built, size):
    """Two chains of starting points, in which every distance shares a term with r."""
    rng = np.random.default_rng(1)
    points = [built.start(rng) for _ in range(2 * size)]
    draws = {k: np.stack([each[k] for each in points]) for k in points[0]}
    shared = rng.normal(0, 0.1, (2 * size, 1)) + np.log(draws["free_r"] / 0.5).sum(1, keepdims=True)
    for name in ("z_K_A", "z_S_A", "z_F_adult", "z_F_juvenile"):
        draws[name] = draws[name] + shared
    return {k: x.reshape(2, size, x.shape[1]) for k, x in draws.items()}


@pytest.mark.parametrize("sections", CASES.values(), ids=CASES)
def test_a_refined_draw_is_the_same_stock(sections):
    built = problem(**sections)
    sampler, draws = Embedded().build(built.program, built.data), made_up_draws(built, 200)
    before = sampler.evaluate({k: x[1, 5] for k, x in draws.items()})
    changes = {}
    for size in (100, 200):
        changes, moved, metric = built.refine(changes, {k: x[:, :size] for k, x in draws.items()})
        point = {k: x[1, 5] for k, x in moved.items()}
        after = sampler.with_data(changes).evaluate(point)
        for name in ("S_A", "K_A", "F_A", "F_J", "B_A", "log_lik"):
            assert after[name] == pytest.approx(before[name], rel=1e-9), name
        assert len(metric) == len(sampler.gradient(point))
        draws = {k: np.concatenate([x, x], axis=1) for k, x in moved.items()}


def test_refined_draws_are_uncorrelated():
    built = problem(**CASES["periods"])
    draws = made_up_draws(built, 200)

    def strongest(draws):
        parts = [np.log(draws["free_r"]), draws["z_K_A"], draws["z_S_A"], draws["z_F_adult"]]
        correlation = np.corrcoef(np.concatenate(parts, axis=-1).reshape(400, -1).T)
        return np.abs(np.tril(correlation, -1)).max()

    assert strongest(draws) > 0.7
    assert strongest(built.refine({}, draws)[1]) < 0.02


def test_too_few_draws_teach_nothing():
    built = problem()
    assert not built.refine({}, made_up_draws(built, 10))[0]["slopes"].any()
