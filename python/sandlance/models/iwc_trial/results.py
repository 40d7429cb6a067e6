"""The A, z and K that give a trial its stated productivity and starting depletion."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from sandlance.models.iwc_trial.config import IWCTrialConfig
from sandlance.models.iwc_trial.process import MATURITY, PAST_YEARS, SHARES, SURVIVAL, WhaleStock
from sandlance.models.process import run_history


def conditioned(config: IWCTrialConfig) -> WhaleStock:
    """The stock of a trial, as one draw."""
    given, component = config.parameters, config.options.component
    rates = given.MSYR * np.array([0, 0.999, 1, 1.001])
    # MSYR and MSYL are for a catch that falls evenly on the component, unlike the fleet's.
    surviving = SURVIVAL * (1 - rates * SHARES[component])
    per_calf = np.cumprod(np.vstack([np.ones_like(rates), surviving[:-1]]), axis=0)
    per_calf[-1] /= 1 - surviving[-1]
    mature = (MATURITY * per_calf).sum(axis=0)
    extra_births = mature[0] / mature - 1  # that each rate needs, over those at K

    def A_for(z: float) -> float:
        """That with which the stock rests at MSYL when fished at MSYR."""
        return float(extra_births[2] / (1 - given.MSYL**z))

    def slope_of_yield(z: float) -> float:
        yields = rates * np.maximum(1 - extra_births / A_for(z), 0) ** (1 / z)
        return yields[3] - yields[1]

    z = brentq(slope_of_yield, 0.01, 20)
    stock = WhaleStock(np.ones(1), A_for(z), z, component)

    def miss(log_K: float) -> float:
        trying = replace(stock, K=np.exp([log_K]))
        path = run_history(trying, [*PAST_YEARS, 0], lambda: np.zeros((1, 1)))
        return (trying.biomass(path)[-1] / trying.K).item() - given.depletion

    return replace(stock, K=np.exp([brentq(miss, 0, 15, xtol=1e-9)]))
