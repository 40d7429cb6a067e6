"""MSY and its kin, for every draw."""

from collections.abc import Callable, Mapping

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.delay_difference.life import Life, Rate
from sandlance.models.search import maximise

#: Further reference points of a scenario, given its `common_optimum`.
MorePoints = Callable[[Life, Mapping[str, Floats]], dict[str, Floats]]

#: A rate of 1 would leave no juveniles to divide by.
_MOST = 1 - 1e-9


def yields(life: Life, F_A: Rate, F_J: Rate) -> tuple[Floats, Floats]:
    """The equilibrium catches of adults and of juveniles."""
    fish = life.equilibrium(F_A, F_J)
    return F_A * fish.biomass, F_J * life.w0 * fish.juveniles


def common_optimum(life: Life) -> dict[str, Floats]:
    """The paper's MSY, with one rate for both stages. Biomasses are of adults."""
    ends_stock = 1 - 1 / np.add(*life.at_best)
    F_MSY, MSY = maximise(lambda F: np.add(*yields(life, F, F)), ends_stock)
    unfished = life.equilibrium(0.0, 0.0)
    return {
        "F_MSY": F_MSY,
        "MSY": MSY,
        "B_MSY": life.equilibrium(F_MSY, F_MSY).biomass,
        "B_0": unfished.biomass,
        "K_ratio": unfished.adults / life.K_A,
    }


def separate_optimum(life: Life, common: Mapping[str, Floats]) -> dict[str, Floats]:
    """The pair of rates with the highest total catch. Often one of them is zero."""

    def best_juvenile_rate(F_A: Floats) -> tuple[Floats, Floats]:
        limit = _juvenile_limit(life, F_A)
        return maximise(lambda F_J: np.add(*yields(life, F_A, F_J)), limit, grid=3, steps=9)

    F_A, total = maximise(
        lambda F_A: best_juvenile_rate(F_A)[1], _adult_limit(life), grid=6, steps=10
    )
    return {
        "F_adult_separate": F_A,
        "F_juvenile_separate": best_juvenile_rate(F_A)[0],
        "MSY_separate": np.maximum(total, common["MSY"]),
    }


def by_scenario(lives: Mapping[str, Life], more: MorePoints) -> dict[str, Floats]:
    """Each reference point, with the scenarios on a new last axis. The first is the base."""
    found = [common_optimum(life) for life in lives.values()]
    for each, life in zip(found, lives.values(), strict=True):
        each |= more(life, each)
    points = {name: np.stack([each[name] for each in found], axis=-1) for name in found[0]}
    with np.errstate(divide="ignore", invalid="ignore"):
        MSY, base = points["MSY"], points["MSY"][..., :1]
        change = np.where(base == MSY, 0, MSY / base - 1)  # infinite where only the base has none
    order = {name: points[name] for name in ("F_MSY", "MSY", "B_MSY")}
    return order | {"MSY_change": change} | points


def _adult_limit(life: Life) -> Floats:
    """The adult rate that ends the stock even with no juvenile fishing."""
    survival, recruits = life.at_best
    return np.clip(1 - (1 - recruits) / survival, 0, _MOST)


def _juvenile_limit(life: Life, F_A: Floats) -> Floats:
    """The juvenile rate that ends the stock, given the adult rate."""
    survival, recruits = life.at_best
    return np.clip(1 - (1 - (1 - F_A) * survival) / recruits, 0, _MOST)
