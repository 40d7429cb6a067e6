"""Where the production model's chains start, how they are tuned, and what pilots teach them.

The change of variables is first fitted to rough draws, and then to those of the pilots.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.engines.base import Point
from sandlance.models.base import Tuning
from sandlance.models.metric import measured_metric
from sandlance.models.production.data import Stock
from sandlance.models.production.rough_draws import rough_draws
from sandlance.models.production.sampler_data import SamplerData
from sandlance.models.production.split import Split, by_mode, split_anew
from sandlance.models.production.stan_data import declared_priors, free_multipliers, z_range

#: The transformed parameters that the regressions are fitted to, and whether each draw was held.
LEARNS_FROM = [
    "MSYR",
    "initial_depletion",
    "z",
    "sigma_process",
    "sigma_index",
    "C",
    "K",
    "log_q",
    "log_N",
    "unbounded",
    "K_error",
    "held",
]


class ChangeOfVariables:
    """Its methods take draws with one leading axis, by their names in Stan."""

    def __init__(self, stock: Stock, priors: Mapping[str, Prior]) -> None:
        self._stock, self._priors, self._declared = stock, priors, declared_priors(priors)
        self._fitter = SamplerData(stock, priors)
        rough = rough_draws(stock, priors)
        self.rough = rough.draws
        self._may_split = not stock.options.process_error or self._fitter.is_sparse(rough.draws)
        self._split = rough.split if self._may_split else None
        starts = rough.of_each_mode if self._split else rough.draws
        options = stock.options
        has_K = not self._declared["size"].is_fixed or options.reference_year is not None
        K_error = np.zeros((len(starts["K"]), int(options.process_error and has_K)))
        self._starts = starts | {"unbounded": self._unbounded(starts), "K_error": K_error}
        self.data, self._raw = self._fitter.fitted(self._starts, self._split)
        self.data |= self._fitter.cells() | self._fitter.recovery(rough.draws)

    @property
    def tuning(self) -> Tuning:
        """Smaller steps guard against divergences, wherever a gradient is cheap enough.

        The variables are near standard normal, so a trajectory turns back after a time of pi. One
        that ends a little short of that costs the means some ESS, and gains as much for the tails.
        Each cap on the step gets there in 15 or 31 steps.
        """
        options, jumps = self._stock.options, self._split is not None
        base = Tuning(draws=750, may_jump=True, jumps=jumps)
        if not options.process_error:
            return replace(base, warmup=200, adapt_delta=0.96, warmup_treedepth=6)
        if not self._may_split:
            return Tuning(150, 1000, 0.72)
        sparse = replace(base, warmup=400, long_pilots=True, integration_time=2.4)
        if self._fitter.is_long:
            return replace(sparse, adapt_delta=0.8, warmup_treedepth=5, largest_step=0.2)
        # A start that is estimated can be so low that the stock barely survives its first catches.
        step = 0.08 if options.start == "estimated" else 0.1
        return replace(sparse, adapt_delta=0.9, warmup_treedepth=6, largest_step=step)

    def start(self, rng: np.random.Generator, chain: int = 0) -> Point:
        """Near one of the more usual rough draws. Chains take any two modes in turn."""
        groups = by_mode(self._starts, self._split)
        group = np.flatnonzero(groups[chain % len(groups)])
        log_MSYR = np.log(self._starts["MSYR"][group])
        growth = (log_MSYR - log_MSYR.mean()) / (log_MSYR.std() + 1e-9)
        unusual = np.hypot(self._raw["raw_size"][group].sum(axis=1), growth)
        i = group[rng.choice(np.argsort(unusual)[: len(unusual) // 2])]
        at, options = {name: x[i] for name, x in self._starts.items()}, self._stock.options
        priors, n_size = self._declared, int(not self._declared["size"].is_fixed)
        n_K = len(at["K_error"])
        multipliers = [at[f"catch_multiplier[{x}]"] for x in free_multipliers(self._priors)]
        return {
            "raw_main": self._raw["raw_main"][i],
            "free_z": np.full(int(not priors["BMSY_over_K"].is_fixed), at["z"]),
            "free_catch_share": priors["catch_share"].start(at.get("catch_share", 0)),
            "free_catch_multiplier": np.array(multipliers),
            "catch_error": rng.normal(0, 0.5, np.count_nonzero(self._stock.catches.sd)),
            "raw_size": self._raw["raw_size"][i] + rng.normal(0, 0.1, n_size),
            "raw_K": rng.normal(0, 0.5, n_K),
            "raw_q": rng.normal(0, 0.5, len(at["log_q"])),
            "raw_states": rng.normal(0, 0.5, options.process_error * len(at["log_N"]) - n_K),
            "raw_mode": self._raw["raw_mode"][i],
        }

    def _unbounded(self, rough: Mapping[str, Floats]) -> Floats:
        """Stan's variable of that name. Its spread here is the first scale that it moves on."""
        rng = np.random.default_rng(0)
        scatter = rng.lognormal(0, 0.3, rough["sigma_index"].shape)  # for its rough values are few
        values = {
            "growth": rough.get("r", rough["MSYR"]),
            "sigma_process": rough["sigma_process"],
            "sigma_index": rough["sigma_index"] * scatter,
            "initial": rough["initial_depletion"],
        }
        free = [(self._declared[k], x) for k, x in values.items() if not self._declared[k].is_fixed]
        columns = [prior.unbounded(prior.start(x)).reshape(len(x), -1) for prior, x in free]
        return np.hstack([scatter[:, :0], *columns])

    def first_metric(self) -> Floats:
        """From the spread of many starts."""
        rng = np.random.default_rng(0)
        starts = [self.start(rng, i) for i in range(20)]
        return self._metric({k: np.array([[each[k] for each in starts]]) for k in starts[0]})

    def refine(
        self, changes: Mapping[str, Any], draws: Mapping[str, Floats]
    ) -> tuple[dict[str, Any], dict[str, Floats], Floats]:
        """As `Refinable.refine`. The states stay as they are, for they are near standard normal.

        The draws decide anew whether there are two modes.
        """
        draws, split, last = with_paths(draws), None, self.data | dict(changes)
        if self._may_split:
            before = Split(last["recovery_cut"], special.ndtr(last["raw_cut"]))
            draws, split = split_anew(draws, before if last["n_modes"] == 2 else None)
        data, raw = self._fitter.fitted(one_chain(draws), split)
        moved = draws | {name: x.reshape(draws[name].shape) for name, x in raw.items()}
        inverse_metric = self._metric({k: x for k, x in moved.items() if k not in LEARNS_FROM})
        # The edge of a mode can be a cliff in its new variables, so the chains go on from inside.
        if split:
            inside = ("raw_main", "raw_size", "raw_K", "raw_states")
            moved |= {name: moved[name].clip(-1, 1) for name in inside}
        return data, moved, inverse_metric

    def _metric(self, draws: Mapping[str, Floats]) -> Floats:
        """The variance of each unconstrained parameter. It is 1 for those that are standardised."""
        low, high = z_range(self._stock, self._priors)
        multipliers = free_multipliers(self._priors)
        priors = self._declared | multipliers | {"z": Prior("uniform", low, high, low, high, "")}
        free = {name: draws[name] for name in ("raw_main", "free_z", "free_catch_share")}
        each = draws["free_catch_multiplier"]  # with a prior for each element
        free |= {f"free_{period}": each[..., [i]] for i, period in enumerate(multipliers)}
        measured = measured_metric(free, priors) if any(map(np.size, free.values())) else ()
        return np.append(
            measured, np.ones(sum(x.shape[-1] for x in draws.values()) - len(measured))
        )


def with_paths(draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """(chain, draw, ...) arrays, in which a draw that has no path repeats the one before it.

    The engine solves for the path again when it writes a draw. At the very edge of where Newton's
    method works, rounding can make it fail then though it had not before.
    """
    found = np.isfinite(draws["K"])
    if found.all():
        return dict(draws)
    places = np.where(found, np.arange(found.shape[1]), found.argmax(axis=1)[:, None])
    at = np.arange(len(found))[:, None], np.maximum.accumulate(places, axis=1)
    return {name: x[at] for name, x in draws.items()}


def one_chain(draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """(chain, draw, ...) arrays as (draw, ...)."""
    return {name: x.reshape(x.shape[0] * x.shape[1], *x.shape[2:]) for name, x in draws.items()}
