"""What the data say about each random effect, as a normal pseudo-observation.

With prior precision p and mean μ, an effect's conditional density is taken to have the score
-p(u - μ) - (λu - b - a·β), where β are the model's coefficients. Stein's identity, E[f·score] = -E[f′], gives
λ and b from warm-up draws in closed form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sampler.arrays import Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each parameter. Zeros say that the data tell nothing, so an effect follows its prior in full."""

    precision: Floats  # λ
    pull: Floats  # b

    @staticmethod
    def none(parameters: int) -> Evidence:
        return Evidence(np.zeros(parameters), np.zeros(parameters))


def estimate(
    draws: Floats, location: Floats, precision: Floats, coefficients: Floats
) -> tuple[Floats, Floats]:
    """λ and b for the effects of one variable. Every array is shaped (quantity, sample)."""
    # Deep in a funnel the prior's term is huge and all noise, so weigh each sample by the conditional
    # variance.
    weights = 1 / (precision.mean(axis=0) + 1 / np.median(draws.var(axis=1)))
    weights = np.nan_to_num(weights / weights.sum())
    design = np.vstack([np.ones(len(weights)), coefficients - (coefficients @ weights)[:, None]])
    design /= np.maximum(np.abs(design).max(axis=1, keepdims=True), 1e-300)
    fit = (draws * weights) @ design.T @ np.linalg.pinv((design * weights) @ design.T, hermitian=True)
    residuals, prior_term = draws - fit @ design, precision * (draws - location)
    strength = np.maximum((1 - (prior_term * residuals) @ weights) / (residuals**2 @ weights), 0)
    pull = prior_term @ weights + strength * (draws @ weights)
    usable = np.isfinite(strength) & np.isfinite(pull) & (strength > 0)
    return np.where(usable, strength, 0), np.where(usable, pull, 0)
