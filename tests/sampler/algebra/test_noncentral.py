import numpy as np
import pytest
from scipy import integrate

from sampler.algebra.operations import compute


@pytest.mark.parametrize("power", [0, 0.05, 1, 4.5, 300])
@pytest.mark.parametrize("mean", [-60, -3, 0, 1, 3, 5, 8, 60])
def test_half_line_moment_agrees_with_adaptive_quadrature(power, mean):
    found = compute("log_half_line_moment", power, mean)
    mode = (mean + np.sqrt(mean**2 + 4 * power + 4)) / 2

    def scaled(y):
        return np.exp(power * np.log(y) - (y - mean) ** 2 / 2 - found)

    total = sum(integrate.quad(scaled, *ends, epsabs=1e-11)[0] for ends in [(0, mode), (mode, mode + 12)])
    assert total == pytest.approx(1, abs=1e-7)
