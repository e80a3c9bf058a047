"""The continuous cases in PyMC. Effects that the data say little about are non-centred, as is usual there."""

import numpy as np
import pymc as pm


def regression(d: dict) -> None:
    b = pm.Normal("b", 0, 100, shape=4)
    pm.Normal("y", d["X"] @ b, pm.Uniform("sigma", 0, 100), observed=d["y"])


def logistic(d: dict) -> None:
    pm.Bernoulli("y", logit_p=d["X"] @ pm.Normal("b", 0, 5, shape=5), observed=d["y"])


def glmm(d: dict) -> None:
    u = pm.Deterministic("u", pm.Uniform("sigma", 0, 5) * pm.Normal("z", shape=21))
    pm.Binomial("r", d["n"], logit_p=d["X"] @ pm.Normal("b", 0, 10, shape=4) + u, observed=d["r"])


def intercepts(d: dict) -> None:
    a = pm.Normal("mu", 0, 10) + pm.Uniform("omega", 0, 10) * pm.Normal("z", shape=d["J"])
    pm.Deterministic("first", a[0])
    pm.Normal(
        "y", a[d["g"] - 1] + pm.Normal("b", 0, 10) * d["x"], pm.Uniform("sigma", 0, 10), observed=d["y"]
    )


def funnel(d: dict) -> None:
    theta = pm.Normal("mu", 0, 10) + pm.HalfNormal("tau", 10) * pm.Normal("z", shape=10)
    pm.Normal("y", pm.Deterministic("theta", theta), d["se"], observed=d["y"])


def growth(d: dict) -> None:
    decay = pm.math.exp(-pm.LogNormal("rate", -1.5, 1) * (d["age"] + pm.Normal("lead", 0, 2)))
    pm.Normal("y", pm.Normal("limit", 100, 50) * (1 - decay), pm.Uniform("sigma", 0, 50), observed=d["y"])


def garch(d: dict) -> None:
    omega, alpha = pm.Uniform("omega", 0, 5), pm.Uniform("alpha", 0, 1)
    beta = pm.Deterministic("beta", pm.Uniform("share", 0, 1) * (1 - alpha))
    pm.GARCH11("y", omega=omega, alpha_1=alpha, beta_1=beta, initial_vol=1.0, observed=d["y"])


def series(d: dict) -> None:
    rho, sigma = pm.Uniform("rho", -1, 1), pm.Uniform("sigma", 0, 3)
    x = pm.AR("x", rho=rho[None], sigma=sigma, init_dist=pm.Normal.dist(0, 1), ar_order=1, shape=d["N"])
    pm.Deterministic("last", x[-1])
    pm.Poisson("y", pm.math.exp(pm.Normal("mu", 0, np.sqrt(10)) + x), observed=d["y"])


def process(d: dict) -> None:
    height, span, sigma = pm.LogNormal("height", 0, 1), pm.Gamma("span", 4, 2), pm.LogNormal("sigma", -1, 1)
    covariance = height**2 * pm.math.exp(-d["D"] / (2 * span**2)) + sigma**2 * np.eye(d["N"])
    pm.MvNormal("y", d["zero"], cov=covariance, observed=d["y"])


_ALL = regression, logistic, glmm, intercepts, funnel, growth, garch, series, process
MODELS = {build.__name__: build for build in _ALL}
