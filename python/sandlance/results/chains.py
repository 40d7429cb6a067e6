"""R-hat and effective sample sizes, as Vehtari and others (2021) define them.

ArviZ gives the same numbers, as a test shows, but importing it takes longer than a small fit.
"""

import numpy as np
from scipy.special import ndtri

from sandlance.arrays import Floats


def r_hat_and_ess(values: Floats) -> tuple[float, float, float]:
    """R-hat, and the bulk and tail ESS, of a (chain, draw) array."""
    half = values.shape[1] // 2
    if half < 2:
        return np.nan, np.nan, np.nan
    halves = np.concatenate([values[:, :half], values[:, -half:]])
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    r_hat = max(_r_hat(scores), _r_hat(folded)) if len(values) > 1 else np.nan
    tail = min(_ess((halves <= edge) * 1.0) for edge in np.quantile(values, [0.05, 0.95]))
    return r_hat, _ess(scores), tail


def _normal_scores(values: Floats) -> Floats:
    """Tied draws share their mean rank."""
    _, place, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[place].reshape(values.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """Within the chains, and the paper's estimate of the posterior's."""
    length, spread = chains.shape[1], chains.var(axis=1).mean()
    return spread * length / (length - 1), spread + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: Floats) -> float:
    within, whole = _variances(chains)
    return float(np.sqrt(whole / within))


def _ess(chains: Floats) -> float:
    if np.ptp(chains) == 0:
        return chains.size
    length, (within, whole) = chains.shape[1], _variances(chains)
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / whole
    correlations[0] = 1
    # Geyer's rule: sum the lags in pairs while those are positive, and let none exceed the last.
    pairs = correlations[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    used = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    last = correlations[2 * used] if pairs[used] >= 0 else max(correlations[2 * used], 0)
    tau = 2 * np.minimum.accumulate(pairs[:used]).sum() + last - 1
    return float(chains.size / max(tau, 1 / np.log10(chains.size)))
