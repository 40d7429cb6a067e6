import math
import tracemalloc

import numpy as np
import pytest

from sandlance.models.predator_prey import statistics
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import constant_rate, escapement, hockey_stick
from sandlance.models.predator_prey.parameters import derive
from sandlance.models.predator_prey.statistics import long_run

RULES = {
    "rate": (constant_rate, [0, 0.2, 0.9], lambda B, F: F * B),
    "escapement": (escapement, [0, 0.3, 0.8], lambda B, level: max(B - level, 0)),
    "stick": (
        lambda F: hockey_stick(F, 0.2, 0.6),
        [0.1, 0.5, 2],
        lambda B, F: B * np.interp(B, [0.2, 0.6], [0, F]),
    ),
}


def plain_loop(options, sigma, wanted, seed):
    """The paper's Appendix, line by line. Returns the catch, prey and predators of each year."""
    p, rho = derive(options), options.autocorrelation
    normals = np.random.default_rng(seed).standard_normal(options.years + 1)
    B, N, epsilon, rows = 1.0, 1.0, sigma * normals[0], []
    for normal in normals[1:]:
        epsilon = rho * epsilon + math.sqrt(1 - rho**2) * sigma * normal
        recruits = p.alpha * B / (p.beta + B) * math.exp(epsilon - sigma**2 / 2)
        left = (B + recruits) * math.exp(-p.M) - p.lambda_ * B * N / (1 + p.mu * B)
        if left > wanted(B) + 0.001:
            catch, next_B = wanted(B), left - wanted(B)
        else:
            catch, next_B = max(left - 0.001, 0), 0.001
        rows.append((catch, B, N))
        births = p.lambda_star * B * N / (1 + p.mu * B) + p.subsidy * N
        B, N = next_B, (N + births) * math.exp(-p.M_predator * (1 + p.omega * N))
    return np.array(rows)[statistics.burn_in(options.years) :].T


@pytest.mark.parametrize("wider", [{}, {"other_food": 0.3, "autocorrelation": 0.6}])
@pytest.mark.parametrize("name", RULES)
def test_the_vectorised_run_is_the_plain_loop(name, wider):
    build, settings, wanted = RULES[name]
    options = Options(sigma_R=[0.2, 0.6], years=2500, **wider)
    (run,) = long_run([options], [build(np.array(settings, dtype=float))], 7)
    for row in run.table(options.sigma_R, "setting", settings).itertuples():
        catch, prey, predator = plain_loop(
            options, row.sigma_R, lambda B, x=row.setting: wanted(B, x), 7
        )
        assert prey.min() >= 0.001 and catch.min() >= 0
        assert [row.catch, row.prey, row.predator] == pytest.approx(
            [catch.mean(), prey.mean(), predator.mean()], rel=1e-6
        )
        assert row.prey_cv == pytest.approx(prey.std() / prey.mean(), abs=1e-4)
        assert row.closed_years == pytest.approx(np.mean(catch == 0))
        assert row.prey_below == pytest.approx(np.mean(prey < 0.35))
        assert row.predator_below == pytest.approx(np.mean(predator < 0.5))
        exact = [
            np.quantile(x, q, method="inverted_cdf") for x in (prey, predator) for q in (0.05, 0.1)
        ]
        found = [row.prey_q5, row.prey_q10, row.predator_q5, row.predator_q10]
        assert found == pytest.approx(exact, rel=0.015, abs=1.1e-4)


def test_with_no_noise_the_unfished_state_holds_and_predators_go_at_0_474():
    (run,) = long_run(
        [Options(sigma_R=[0], years=8000)], [constant_rate(np.array([0, 0.47, 0.478]))], 1
    )
    prey, predator = run.columns["prey"][0], run.batches[-1, 2, 0]
    assert [prey[0], predator[0], run.columns["predator_q5"][0, 0]] == pytest.approx([0.7, 1, 1])
    assert predator[1] > 5e-3 and predator[2] < 1e-6


def test_a_rules_results_do_not_depend_on_what_runs_beside_it(monkeypatch):
    options, F = Options(sigma_R=[0.1, 0.4], years=300), np.linspace(0, 0.4, 5)
    (alone,) = long_run([options], [constant_rate(F[3:4])], 1)
    monkeypatch.setattr(statistics, "_MOST_AT_ONCE", 4)
    _, together = long_run([options], [escapement(F), constant_rate(F)], 1)
    np.testing.assert_allclose(together[3:4].batches, alone.batches)


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    options, rule = Options(sigma_R=[0.3], years=1500), constant_rate(np.array([0.15]))
    runs = [long_run([options], [rule], seed, percentiles=False)[0].columns for seed in range(25)]
    spread = np.std([run["catch"] for run in runs], ddof=1)
    assert np.mean([run["catch_se"] for run in runs]) == pytest.approx(spread, rel=0.35)


def test_memory_does_not_grow_with_the_years():
    def peak(years):
        tracemalloc.start()
        long_run([Options(years=years)], [constant_rate(np.linspace(0, 0.6, 200))], 1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(4500) < 1.05 * peak(1500)
