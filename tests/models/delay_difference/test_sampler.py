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
    for size in (100, 200, 200):
        some = {k: x[:, :size] for k, x in draws.items()}
        changes, moved, metric = built.refine(sampler, changes, some)
        point, sampler = {k: x[1, 5] for k, x in moved.items()}, sampler.with_data(changes)
        after = sampler.evaluate(point)
        for name in ("S_A", "K_A", "F_A", "F_J", "B_A", "log_lik"):
            assert after[name] == pytest.approx(before[name], rel=1e-9), name
        assert len(metric) == sampler.gradients([point]).size
        draws = {k: np.concatenate([x, x], axis=1) for k, x in moved.items()}
    assert changes["state_slopes"].any()


def test_refined_draws_are_uncorrelated():
    built = problem(**CASES["periods"])
    draws = made_up_draws(built, 200)

    def strongest(draws):
        parts = [np.log(draws["free_r"]), draws["z_K_A"], draws["z_S_A"], draws["z_F_adult"]]
        correlation = np.corrcoef(np.concatenate(parts, axis=-1).reshape(400, -1).T)
        return np.abs(np.tril(correlation, -1)).max()

    assert strongest(draws) > 0.7
    assert strongest(built.refine(Embedded().build(built.program, built.data), {}, draws)[1]) < 0.02


def test_the_slopes_of_normal_states_are_found_exactly():
    built = problem(**CASES["periods"])
    draws, rng = made_up_draws(built, 200), np.random.default_rng(2)
    slope, size = 3.0, draws["z_adult"].shape[2]
    noise = rng.normal(0, 0.7, (2, 200, 2 * size))
    draws["z_adult"], draws["z_juvenile"] = np.split(slope * draws["z_S_A"] + noise, 2, axis=-1)

    class Normal:
        def gradients(self, points):
            return np.array([np.concatenate([*self.slopes_at(each)]) for each in points])

        def slopes_at(self, point):
            for name, x in point.items():
                is_state = name in ("z_adult", "z_juvenile")
                yield is_state * (slope * point["z_S_A"] - x) / 0.7**2

    found = built.refine(Normal(), {}, draws)[0]["state_slopes"]
    expected = np.zeros_like(found)
    expected[:, built.data["n_predictors"] + 1] = slope  # after that on K_A
    assert found == pytest.approx(expected, abs=1e-6)


def test_too_few_draws_teach_nothing():
    built = problem()
    changes = built.refine(None, {}, made_up_draws(built, 10))[0]
    assert not changes["slopes"].any() and not changes["state_slopes"].any()
