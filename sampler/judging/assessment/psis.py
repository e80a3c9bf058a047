"""Leave-one-out by Pareto-smoothed importance sampling, for many observations at a time.

The method is that of Vehtari, Simpson, Gelman, Yao and Gabry, "Pareto smoothed importance sampling" (2024).
The figures agree with those of ArviZ and of R's `loo` with r_eff = 1, which take one observation at a time.
"""

import math

import numpy as np

from sampler.arrays import Floats

_SHORTEST_TAIL = 5
_GRID = 30  # Plus the root of the tail's length: the values of θ in Zhang and Stephens' estimate.
_PRIOR_DRAWS = 10  # The estimate of k is shrunk toward 1/2 as if by this many.
_GROUP = 8  # Draws. Of larger groups there would seldom be enough, and of smaller too many.
_FLAT = 1e-12  # Ratios that differ by less are equal but for rounding.


def k_threshold(draws: int) -> float:
    return min(0.7, 1 - 1 / math.log10(max(draws, 10)))


def pointwise_loo(log_likelihood: Floats) -> tuple[Floats, Floats, Floats]:
    """From (observation, draw): the log mean likelihood, the leave-one-out elpd, and Pareto k.

    k is 0 where the largest ratios are all equal, and infinite where there are too few to fit.
    """
    draws = log_likelihood.shape[1]
    length = min(draws - 1, math.ceil(min(draws / 5, 3 * math.sqrt(draws))))
    with np.errstate(all="ignore"):
        lowest = _lowest(log_likelihood, length + 1)
        least = lowest[:, 0]
        scratch = least[:, None] - log_likelihood
        log_mean = least + np.log(np.reciprocal(np.exp(scratch, out=scratch)).mean(axis=1))
        if (is_wide := ~np.isfinite(log_mean)).any():  # The likelihoods span more than a double can.
            log_mean[is_wide] = np.logaddexp.reduce(log_likelihood[is_wide], axis=1) - math.log(draws)
        ratios = np.exp(least[:, None] - lowest)  # 1 / likelihood, falling from 1.
        tail, cutoff = ratios[:, :length][:, ::-1], ratios[:, length]
        # The sum of the other ratios. Those of the tail are first cut down, or they could swamp it.
        body = np.minimum(scratch, cutoff[:, None], out=scratch).sum(axis=1) - length * cutoff
        k, smoothed = np.full(len(ratios), np.inf), tail
        if length >= _SHORTEST_TAIL:
            k, scale = _fit_pareto(tail - cutoff[:, None])
            quantiles = np.expm1(-k[:, None] * np.log1p(-(np.arange(length) + 0.5) / length))
            smoothed = np.minimum(cutoff[:, None] + (scale / k)[:, None] * quantiles, 1)
            is_flat = tail[:, 0] > 1 - _FLAT
            k = np.where(is_flat, 0, np.where(np.isfinite(k), k, np.inf))
            smoothed = np.where((is_flat | np.isinf(k))[:, None], tail, smoothed)
        # Outside the tail, a weight times its likelihood is exp(least).
        log_gains = np.log(smoothed) + (lowest[:, :length][:, ::-1] - least[:, None])
        top = log_gains.max(axis=1, initial=0)
        weighted = (draws - length) * np.exp(-top) + np.exp(log_gains - top[:, None]).sum(axis=1)
        elpd = least + top + np.log(weighted) - np.log(body + smoothed.sum(axis=1))
    return log_mean, elpd, k


def _lowest(values: Floats, count: int) -> Floats:
    """The `count` lowest of each row, rising. Sorting whole rows would be half of all the work.

    The least values of `count` groups are `count` values, so none that is wanted lies above them all.
    """
    rows, groups = len(values), values.shape[1] // _GROUP
    if groups < count:
        return np.sort(values, axis=1)[:, :count]
    least = values[:, : groups * _GROUP].reshape(rows, _GROUP, groups).min(axis=1)
    is_near = ~(values > np.partition(least, count - 1, axis=1)[:, count - 1, None])
    lengths = np.count_nonzero(is_near, axis=1)
    near = np.full((rows, lengths.max()), np.inf)
    near[np.arange(near.shape[1]) < lengths[:, None]] = values[is_near]
    return np.sort(near, axis=1)[:, :count]


def _fit_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """The shape and scale of each rising row, by Zhang and Stephens' posterior mean of θ = -k / scale."""
    length = excess.shape[1]
    size = _GRID + int(math.sqrt(length))
    quartile = excess[:, int(length / 4 + 0.5) - 1]
    thetas = 1 / excess[:, -1] + (1 - np.sqrt(size / (np.arange(size) + 0.5)))[:, None] / (3 * quartile)
    shapes = _sum_of_logs(-thetas, excess) / length
    profile = length * (np.log(-thetas / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=0))
    theta = (thetas * weights).sum(axis=0) / weights.sum(axis=0)
    k = np.log1p(-theta[:, None] * excess).mean(axis=1)
    return (length * k + _PRIOR_DRAWS / 2) / (length + _PRIOR_DRAWS), -k / theta


def _sum_of_logs(slopes: Floats, excess: Floats) -> Floats:
    """Of 1 + slope × excess, over each row of `excess`, which rises and is under 1.

    Logs are most of the work, so the two ends of a row share them: (1 + sa)(1 + sb) = 1 + s(a + b + sab).
    """
    half = excess.shape[1] // 2
    low, middle, high = excess[:, :half], excess[:, half:-half], excess[:, : -half - 1 : -1]
    terms = slopes[..., None] * low
    terms *= high
    terms += low + high
    terms *= slopes[..., None]
    paired = np.einsum("ijk->ij", np.log1p(terms, out=terms))
    return np.asarray(paired + np.log1p(slopes[..., None] * middle).sum(axis=2))
