import numpy as np
import pytest

from production_tools import made_up_stock
from sandlance.models.process import Fishery
from sandlance.workflow.project.scenarios import Scenario
from sandlance.workflow.project.stochastic_msy import stochastic_msy


@pytest.mark.parametrize("shape", [0, 1, 2.389])
def test_with_no_noise_it_is_the_deterministic_msy(shape):
    stock = made_up_stock(K=1000.0, MSYR=[0.04, 0.1, 0.3, 0.55], shape=shape)
    found = stochastic_msy(stock, 1)
    assert found["MSY_stochastic"] == pytest.approx(stock.F_MSY * stock.B_MSY, rel=2e-3)
    assert found["F_MSY_stochastic"] == pytest.approx(stock.F_MSY, rel=0.03)


class Gompertz(Fishery):
    """log N is an autoregression, so the mean yield has a closed form."""

    b, sigma = 0.7, 0.4
    start = observe = reference_points = None

    def at_msy(self):
        return (np.ones(101),)

    def step(self, state, year, rate, noise):
        return ((state[0] * (1 - rate)) ** self.b * np.exp(self.sigma * noise[0]),)


def test_it_finds_the_closed_form_from_a_wrong_first_guess():
    guesses = np.array([np.nan, *np.linspace(0.17, 0.6, 100)])
    found = stochastic_msy(Scenario(Gompertz(), [0], (), None, guesses, None, None), 1)
    best = 1 - Gompertz.b
    mean = (1 - best) ** (Gompertz.b / best) * np.exp(0.4**2 / (1 - Gompertz.b**2) / 2)
    assert all(np.isnan(values[0]) for values in found.values())
    assert found["F_MSY_stochastic"][1:] == pytest.approx(best, rel=0.02)
    assert found["MSY_stochastic"][1:] == pytest.approx(best * mean, rel=0.06)
    assert found["MSY_stochastic"][1:].mean() == pytest.approx(best * mean, rel=0.005)
