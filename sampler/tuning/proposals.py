"""What is known of each proposal's acceptance on a normal target.

A proposal adds step_size · z. Gaussian: z is standard normal. Bactrian: z = ±m + sqrt(1 - m²) · T, with T
triangular of unit variance, so that it wastes no attempts on tiny moves.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from sampler.arrays import Floats
from sampler.tuning.design import TARGET, require_target

ProposalKind = Literal["gaussian", "bactrian"]

BACTRIAN_OFFSET = 0.95
# With this slope, the default trial centred on the best step for a normal target returns that step.
BACTRIAN_SLOPE = -1.0528


def normal_acceptance(ratio: ArrayLike, proposal: ProposalKind = "gaussian") -> Floats:
    """The long-run acceptance rate on a normal target, when the step size is `ratio` times its sd."""
    ratios = np.asarray(ratio, dtype=np.float64)
    if proposal == "gaussian":
        return 2 / math.pi * np.arctan2(2, ratios)
    # A jump of d sds is accepted with chance 2Φ(-|d|/2). Average that over each side of the triangle.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    away = (nodes + 1) / 2
    half_width = math.sqrt(6 * (1 - BACTRIAN_OFFSET**2))
    jumps = BACTRIAN_OFFSET + half_width * np.concatenate([-away, away])
    rates: Floats = ndtr(-np.multiply.outer(ratios, jumps) / 2) @ np.tile(weights * (1 - away), 2)
    return rates


def best_step_ratio(target: float = TARGET, proposal: ProposalKind = "gaussian") -> float:
    """The step size that accepts at the rate `target` on a normal target, in units of its sd."""
    require_target(target)
    gaussian = 2 / math.tan(math.pi * target / 2)
    if proposal == "gaussian":
        return gaussian
    low, high = 0.0, 2 * gaussian
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if normal_acceptance(middle, proposal) > target else (low, middle)
    return high
