"""More families for `benchmarks.calibration --unseen`. The sampler's rules were not fitted to them.

Each has one or two parameters that matter, so its answer comes from a grid.
"""

import numpy as np
from scipy import special

from tests.support.calibration_models import Case, moments


def robust_line(rng):
    """Points from two lines, and one line with heavy tails."""
    n = int(rng.integers(8, 16))
    x, lines = rng.normal(size=n), rng.normal(0, 4, (2, 2))[rng.integers(2, size=n)]
    y = rng.normal(lines[:, 0] + lines[:, 1] * x, 0.3)
    a = np.linspace(-25, 25, 901)[:, None]
    b = a.T
    logs = -(a**2 + b**2) / 50
    for place, value in zip(x, y, strict=True):
        logs = logs - 1.5 * np.log1p(((value - a - b * place) / 0.4) ** 2 / 2)
    model = f"""model {{
      for (i in 1:{n}) {{ y[i] ~ dt(a + b * x[i], pow(0.4, -2), 2) }}
      a ~ dnorm(0, 0.04);  b ~ dnorm(0, 0.04)
    }}"""
    return Case(model, {"x": x, "y": y}, {"a": moments(logs, a), "b": moments(logs, b)})


def _log_likelihoods(shapes, sizes, y):
    """Of y = size * shape + standard normal noise, but for a constant. Shaped (shape, size)."""
    return sizes * (shapes @ y)[:, None] - sizes**2 * (shapes**2).sum(axis=1)[:, None] / 2


def frequency(rng):
    """A wave seen at a few irregular times has many aliases."""
    t = np.sort(rng.uniform(0, 20, rng.integers(10, 30)))
    y = rng.normal(rng.uniform(0.5, 2) * np.sin(rng.uniform(0.5, 5) * t))
    w, size = np.linspace(0.1, 6, 8001)[:, None], np.linspace(-5, 5, 301)[None]
    logs = _log_likelihoods(np.sin(w * t), size, y) - size**2 / 8
    model = f"""model {{
      for (i in 1:{len(t)}) {{ y[i] ~ dnorm(size * sin(w * t[i]), 1) }}
      size ~ dnorm(0, 0.25);  w ~ dunif(0.1, 6)
    }}"""
    return Case(model, {"t": t, "y": y}, {"size": moments(logs, size), "w": moments(logs, w)})


def peak(rng):
    """Three faint peaks in the data, and one in the model."""
    x = np.linspace(0, 100, 60)
    y = rng.normal(sum(rng.uniform(1, 4) * np.exp(-((x - at) ** 2) / 8) for at in rng.uniform(5, 95, 3)))
    centre, height = np.linspace(0, 100, 4001)[:, None], np.linspace(0, 10, 401)[None]
    logs = _log_likelihoods(np.exp(-((x - centre) ** 2) / 8), height, y)
    model = """model {
      for (i in 1:60) { y[i] ~ dnorm(height * exp(-(x[i] - centre)^2 / 8), 1) }
      centre ~ dunif(0, 100);  height ~ dunif(0, 10)
    }"""
    return Case(model, {"x": x, "y": y}, {"centre": moments(logs, centre), "height": moments(logs, height)})


def change_point(rng):
    """Two changes of rate in the data, and one in the model. Half of the time its prior is continuous."""
    n = int(rng.integers(30, 120))
    y = rng.poisson(rng.gamma(3, 2, 3)[np.searchsorted(np.sort(rng.integers(3, n - 3, 2)), np.arange(n))])
    last, before = np.arange(1, n + 1), np.cumsum(y)
    logs = sum(
        special.gammaln(1 + total) - (1 + total) * np.log(0.1 + length)
        for total, length in ((before, last), (y.sum() - before, n - last))
    )
    prior = f"k ~ dunif(1, {n + 1})" if rng.random() < 0.5 else f"k ~ dcat(rep(1, {n}))"
    model = f"""model {{
      for (i in 1:{n}) {{ y[i] ~ dpois(rate[1 + step(i - last - 0.5)]) }}
      rate[1] ~ dgamma(1, 0.1);  rate[2] ~ dgamma(1, 0.1);  last <- trunc(k);  {prior}
    }}"""
    return Case(model, {"y": y}, {"last": moments(logs, last)})


def prior_conflict(rng):
    """Data far from a tight prior: either the mean gives way, or the noise is large."""
    n, centre = int(rng.integers(3, 30)), rng.uniform(3, 25)
    y = rng.normal(centre, 1, n)
    m, log_sd = np.linspace(-8, centre + 12, 2501)[:, None], np.linspace(-3, 7, 601)[None]
    squares = n * ((m - y.mean()) ** 2 + y.var())
    logs = -(m**2) / 2 - (n + 0.02) * log_sd - np.exp(-2 * log_sd) * (0.01 + squares / 2)
    model = f"""model {{
      for (i in 1:{n}) {{ y[i] ~ dnorm(m, tau) }}
      m ~ dnorm(0, 1);  tau ~ dgamma(0.01, 0.01);  log.sd <- -log(tau) / 2
    }}"""
    return Case(model, {"y": y}, {"m": moments(logs, m), "log.sd": moments(logs, log_sd)})


def trilateration(rng):
    """Distances from three stations that are nearly in line leave a mirror image."""
    stations = np.column_stack([rng.uniform(-10, 10, 3), rng.normal(0, 0.4, 3)])
    y = rng.normal(np.hypot(*(stations - rng.normal(0, 5, 2)).T), 0.3)
    a = np.linspace(-25, 25, 1201)[:, None]
    b = a.T
    logs = -(a**2 + b**2) / 50
    for (east, north), distance in zip(stations, y, strict=True):
        logs = logs - ((np.hypot(a - east, b - north) - distance) / 0.3) ** 2 / 2
    model = """model {
      for (i in 1:3) { y[i] ~ dnorm(sqrt((a - at[i, 1])^2 + (b - at[i, 2])^2), pow(0.3, -2)) }
      a ~ dnorm(0, 0.04);  b ~ dnorm(0, 0.04)
    }"""
    return Case(model, {"at": stations, "y": y}, {"a": moments(logs, a), "b": moments(logs, b)})


def funnel(rng):
    """Studies that may not differ at all, under a vague gamma prior on their precision."""
    se = rng.uniform(0.5, 2, rng.integers(5, 30))
    y, vague = rng.normal(0, np.hypot(se, rng.uniform(0, 2))), 10 ** rng.uniform(-4, -2)
    log_sd = np.linspace(-8, 5, 3001)
    variances = np.exp(2 * log_sd[:, None]) + se**2
    logs = -(np.log(variances) + y**2 / variances).sum(axis=1) / 2 - vague * (
        2 * log_sd + np.exp(-2 * log_sd)
    )
    model = f"""model {{
      for (j in 1:{len(y)}) {{ y[j] ~ dnorm(u[j], pow(se[j], -2));  u[j] ~ dnorm(0, tau) }}
      tau ~ dgamma({vague:e}, {vague:e});  log.sd <- -log(tau) / 2
    }}"""
    return Case(model, {"y": y, "se": se}, {"log.sd": moments(logs, log_sd)})


UNSEEN = [robust_line, frequency, peak, change_point, prior_conflict, trilateration, funnel]
