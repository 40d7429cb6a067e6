"""Taking the correlations out of the main parameters, as a metric that is dense over them would.

stan/stock/values.stan adds to each main distance a linear function of the leaders and of the
distances before it. That change of variables has a Jacobian of 1, so the posterior is the same.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior

#: Both in the order of stan/stock/values.stan.
_LEADERS = ("theta", "r", "start_adult", "start_juvenile")
_MAIN = ("K_A", "S_A", "F_adult", "F_juvenile")
#: With fewer draws than this for each term, a regression adds more noise than it removes.
_DRAWS_A_TERM = 10


def no_coupling(priors: Mapping[str, Prior], data: Mapping[str, Any]) -> dict[str, Any]:
    """Stan's data for the coupling that changes nothing."""
    sizes = {"F_adult": data["n_adult_periods"], "F_juvenile": data["n_juvenile_periods"]}
    leaders, main = (
        sum(sizes.get(name, 1) for name in names if name in priors and not priors[name].is_fixed)
        for names in (_LEADERS, _MAIN)
    )
    return {"n_leaders": leaders, "n_main": main, "coupling": np.zeros((main, leaders + main))}


def recouple(coupling: Floats, draws: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """The coupling under which these draws would be uncorrelated, and the same draws under it.

    Each variable of `draws` is (chain, draw, element), and was sampled under `coupling`.
    """
    leaders = np.log(np.concatenate([draws[f"free_{name}"] for name in _LEADERS], axis=-1))
    main = {f"z_{name}": draws[f"z_{name}"] for name in _MAIN}
    terms = np.concatenate([leaders, *main.values()], axis=-1)
    n = leaders.shape[-1]
    if not coupling.size or terms.shape[0] * terms.shape[1] < _DRAWS_A_TERM * terms.shape[2]:
        return coupling, dict(draws)
    shifted = terms[..., n:] + terms @ coupling.T
    both = np.concatenate([leaders, shifted], axis=-1).reshape(-1, terms.shape[2])
    covariance = np.atleast_2d(np.cov(both.T))
    factor = np.linalg.cholesky(covariance + np.diag(1e-3 * np.diag(covariance) + 1e-12))
    factor /= np.diag(factor)
    on_leaders, on_main = factor[n:, :n] @ np.linalg.inv(factor[:n, :n]), factor[n:, n:]
    moved = (shifted - leaders @ on_leaders.T) @ np.linalg.inv(on_main).T
    parts = np.split(moved, np.cumsum([each.shape[-1] for each in main.values()])[:-1], axis=-1)
    coupling = np.hstack([on_leaders, np.tril(on_main, -1)])
    return coupling, {**draws, **dict(zip(main, parts, strict=True))}
