"""The parameters that follow from the paper's conditions, and the noise-free results."""

import math
from dataclasses import dataclass

import numpy as np

from sandlance.keys import bad_key
from sandlance.models.predator_prey.config import Options

#: With no noise and no fishing, predators hold the prey at this share of its carrying capacity.
UNFISHED_PREY = 0.7
#: At this biomass a predator eats half of what it eats at UNFISHED_PREY.
_HALF_RATION = 0.1


@dataclass(frozen=True)
class Parameters:
    """Those of the paper's equations A1 and A2."""

    M: float
    M_predator: float
    omega: float
    alpha: float
    beta: float
    mu: float
    lambda_: float
    lambda_star: float
    subsidy: float  #: Predators born to each predator from other food.

    @property
    def survival(self) -> float:
        """The share of the prey that survives a year of natural death."""
        return math.exp(-self.M)

    @property
    def F_collapse(self) -> float:
        """With no noise, the fishing rate above which the prey is lost."""
        return self._surplus(0)

    @property
    def F_predators_lost(self) -> float:
        """With no noise, the rate above which predators die out. NaN if other food keeps them."""
        ration = (math.expm1(self.M_predator) - self.subsidy) / self.lambda_star
        return self._surplus(ration / (1 - self.mu * ration)) if ration > 0 else math.nan

    @property
    def settles(self) -> bool:
        """Whether the unfished equilibrium is stable, by the eigenvalues of its Jacobian."""
        B, satiety = UNFISHED_PREY, 1 + self.mu * UNFISHED_PREY
        growth = (1 + self.alpha * self.beta / (self.beta + B) ** 2) * self.survival
        predator_survival = math.exp(-self.M_predator * (1 + self.omega))
        jacobian = [
            [growth - self.lambda_ / satiety**2, -self.lambda_ * B / satiety],
            [self.lambda_star * predator_survival / satiety**2, 1 - self.M_predator * self.omega],
        ]
        return bool(np.abs(np.linalg.eigvals(jacobian)).max() < 1)

    def _surplus(self, B: float) -> float:
        """The prey's yearly gain for each unit of biomass, with no predators."""
        return (1 + self.alpha / (self.beta + B)) * self.survival - 1


def derive(options: Options) -> Parameters:
    B, replacement = UNFISHED_PREY, math.expm1(options.M)
    beta = _half_saturation(options)
    alpha = (beta + 1) * replacement
    mu = (B - 2 * _HALF_RATION) / (B * _HALF_RATION)
    ration = B / (1 + mu * B)
    births = math.expm1(options.M_predator * (1 + options.omega))
    return Parameters(
        M=options.M,
        M_predator=options.M_predator,
        omega=options.omega,
        alpha=alpha,
        beta=beta,
        mu=mu,
        lambda_=B * ((1 + alpha / (beta + B)) * math.exp(-options.M) - 1) / ration,
        lambda_star=(1 - options.other_food) * births / ration,
        subsidy=options.other_food * births,
    )


def _half_saturation(options: Options) -> float:
    """Beverton and Holt's beta. In every form it is a ratio that is positive for low < h < high."""
    h, replacement = options.h, math.expm1(options.M)
    low, high, scale = {
        "printed": (0.2 * replacement, 0.8 + 0.2 * replacement, 1.0),
        "derived": (0.2 * replacement, replacement, 0.2),
        "usual": (0.2, 1.0, 0.2),
    }[options.steepness]
    if not low < h < high:
        inside = math.floor(1e4 * low + 1) / 1e4, math.ceil(1e4 * high - 1) / 1e4
        raise bad_key(
            "options.h",
            f"found {h:g}, which gives no valid recruitment curve: beta would not be a positive "
            f'number. With M = {options.M:g} and steepness = "{options.steepness}", use h from '
            f"{inside[0]:g} to {inside[1]:g}.",
        )
    return scale * (high - h) / (h - low)
