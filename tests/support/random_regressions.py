"""Small random regressions, each with its log density written out in SciPy."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

GROUPS, COVARIATES = 7, 9


@dataclass(frozen=True)
class Regression:
    text: str
    data: dict
    log_density: object  # Of a dict of values, up to a constant.


# Each part is its text, and a function of the values `v` and the data `d`.
EFFECTS = [
    ("u[j] ~ dnorm(m, pow(s, -2))", lambda v: stats.norm.logpdf(v["u"], v["m"], v["s"])),
    ("u[j] ~ dt(m, 1 / s, 4)", lambda v: stats.t.logpdf(v["u"], 4, v["m"], np.sqrt(v["s"]))),
    (
        "u[j] ~ dnorm(m + r * before[j], 1 / s)  before[j + 1] <- u[j]",
        lambda v: stats.norm.logpdf(v["u"], v["m"] + v["r"] * np.append(0, v["u"][:-1]), np.sqrt(v["s"])),
    ),
    (
        "u[j] ~ dgamma(2 + s, exp(m))",
        lambda v: stats.gamma.logpdf(v["u"], 2 + v["s"], scale=np.exp(-v["m"])),
    ),
]
TERMS = [
    ("b[1] * X[i, 1]", lambda v, d: v["b"][0] * d["X"][:, 0]),
    ("inprod(X[i, ], b)", lambda v, d: d["X"] @ v["b"]),
    ("b[2] * level[g[i]]", lambda v, d: v["b"][1] * d["level"][d["g"] - 1]),
    ("mean(u) * X[i, 2]", lambda v, d: v["u"].mean() * d["X"][:, 1]),
    ("b[3] * pow(r, t[i])", lambda v, d: v["b"][2] * v["r"] ** d["t"]),
    ("b[z[g[i]]]", lambda v, d: v["b"][v["z"][d["g"] - 1].astype(int) - 1]),
    ("p[t[i]] - m", lambda v, d: v["p"][d["t"] - 1] - v["m"]),
    ("log(s) * step(t[i] - n)", lambda v, d: np.log(v["s"]) * (d["t"] >= v["n"])),
    ("sum(b[1:8]) / (1 + s)", lambda v, d: v["b"][:8].sum() / (1 + v["s"])),
]
LIKELIHOODS = [
    ("dnorm(eta[i], 1 / s)", lambda y, eta, v: stats.norm.logpdf(y, eta, np.sqrt(v["s"]))),
    ("dnorm(eta[i], 2)", lambda y, eta, v: stats.norm.logpdf(y, eta, 0.5**0.5)),
    ("dbin(ilogit(eta[i]), 4)", lambda y, eta, v: y * eta - 4 * np.logaddexp(0, eta)),
    ("dbin(r * phi(eta[i]), 4)", lambda y, eta, v: stats.binom.logpmf(y, 4, v["r"] * special.ndtr(eta))),
    ("dpois(exp(eta[i]))", lambda y, eta, v: stats.poisson.logpmf(y, np.exp(eta))),
    ("dt(eta[i], 1, 1 + s)", lambda y, eta, v: stats.t.logpdf(y, 1 + v["s"], eta)),
]


def random_regression(seed, rows=None):
    rng = np.random.default_rng(seed)
    effects, likelihood = EFFECTS[seed % len(EFFECTS)], LIKELIHOODS[seed // 2 % len(LIKELIHOODS)]
    terms = [TERMS[k] for k in rng.choice(len(TERMS), rng.integers(1, 5), replace=False)]
    rows = rows or int(rng.choice([9, 40, 150]))
    data = {
        "g": rng.integers(1, GROUPS + 1, rows),
        "t": rng.integers(1, 4, rows),
        "X": rng.normal(size=(rows, COVARIATES)).round(1) * (rng.random((rows, COVARIATES)) < 0.7),
        "level": rng.normal(size=GROUPS),
        "y": rng.integers(0, 5, rows),
    }
    text = f"""model {{
      m ~ dnorm(0, 1)  s ~ dgamma(3, 3)  r ~ dbeta(3, 2)  n ~ dpois(2)  p ~ ddirch(c(2, 3, 4))
      before[1] <- 0
      for (k in 1:{COVARIATES}) {{ b[k] ~ dnorm(0, 4) }}
      for (j in 1:{GROUPS}) {{ {effects[0]}  z[j] ~ dcat(p) }}
      for (i in 1:{rows}) {{
        eta[i] <- u[g[i]] + {" + ".join(term[0] for term in terms)}
        y[i] ~ {likelihood[0]}
      }}
    }}"""

    def log_density(v):
        eta = v["u"][data["g"] - 1] + sum(term[1](v, data) for term in terms)
        parts = [
            stats.norm.logpdf(v["m"]),
            stats.gamma.logpdf(v["s"], 3, scale=1 / 3),
            stats.beta.logpdf(v["r"], 3, 2),
            stats.poisson.logpmf(v["n"], 2),
            stats.dirichlet.logpdf(v["p"], [2, 3, 4]),
            stats.norm.logpdf(v["b"], 0, 0.5),
            np.log(v["p"][v["z"].astype(int) - 1]),
            effects[1](v),
            likelihood[1](data["y"], eta, v),
        ]
        # The Jacobians of the log, logit and simplex scales.
        parts += [np.log(v["s"] * v["r"] * (1 - v["r"])), np.log(v["p"])]
        parts += [np.log(v["u"])] if "dgamma" in effects[0] else []
        return sum(map(np.sum, parts))

    return Regression(text, data, log_density)
