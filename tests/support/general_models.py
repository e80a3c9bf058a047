"""Small models of the kinds in textbooks of statistics and psychology. Only JAGS gets `inits`."""

import numpy as np

from tests.support.comparison import Case

rng = np.random.default_rng(12)
NA = np.nan
x = rng.normal(size=12).round(2)
y = (1 + 0.8 * x + rng.normal(size=12)).round(2)
pairs = np.column_stack([x, y])
zeros_and_counts = [0, 0, 3, 0, 5, 2, 0, 0, 1, 4, 0, 2]
ratings = [1, 2, 2, 3, 4, 4, 3, 2, 1, 3, 3, 4]
times = np.array([3.1, NA, 0.7, 12.4, NA, 5.5, NA, 8.0])

CASES = {
    "right censoring": Case(
        """for (i in 1:8) { over[i] ~ dinterval(t[i], limit[i]); t[i] ~ dweib(r, exp(b)) }
        r ~ dgamma(4, 4); b ~ dnorm(-2, 1)""",
        {"t": times, "over": np.isnan(times) * 1, "limit": [20, 6, 20, 20, 15, 20, 9, 20]},
        "r b deviance",
        {"t": np.where(np.isnan(times), 16, NA)},
    ),
    "interval censoring": Case(
        """for (i in 1:12) { bin[i] ~ dinterval(t[i], cuts); t[i] ~ dlnorm(mu, tau) }
        mu ~ dnorm(0, 0.01); tau ~ dgamma(2, 1)""",
        {"bin": np.array(ratings) - 1, "cuts": [100, 200, 400]},
        "mu tau",
        {"t": 75 * 2.0 ** (np.array(ratings) - 1)},
    ),
    "WinBUGS censoring": Case(
        "for (i in 1:8) { t[i] ~ dexp(rate) I(limit[i], ) }; rate ~ dgamma(0.001, 0.001)",
        {"t": times, "limit": [0, 6, 0, 0, 15, 0, 9, 0]},
        "rate",
        oracle="rate ~ dgamma(5.001, 29.701 + sum(limit))",
    ),
    "latent ordered probit": Case(
        """for (i in 1:12) { r[i] ~ dinterval(u[i], cut); u[i] ~ dnorm(b * x[i], 1) }
        for (k in 1:3) { raw[k] ~ dnorm(0, 0.25) }; cut <- sort(raw); b ~ dnorm(0, 1)""",
        {"r": np.array(ratings) - 1, "x": x},
        "b cut",
        {"u": np.array(ratings) - 2.5, "raw": [-1, 0, 1]},
    ),
    "truncated cut points": Case(
        """for (i in 1:12) { r[i] ~ dcat(p[i, ]); p[i, 1] <- q[i, 1]; p[i, 4] <- 1 - q[i, 3]
          for (k in 2:3) { p[i, k] <- q[i, k] - q[i, k-1] }
          for (k in 1:3) { logit(q[i, k]) <- cut[k] - b * x[i] } }
        cut[1] ~ dnorm(0, 0.1); for (k in 2:3) { cut[k] ~ dnorm(0, 0.1) T(cut[k-1], ) }; b ~ dnorm(0, 1)""",
        {"r": ratings, "x": x},
        "b cut",
        {"cut": [-1, 0, 1]},
    ),
    "fixed outer thresholds": Case(
        """for (i in 1:12) { r[i] ~ dcat(p[1:4]) }
        p[1] <- pnorm(cut[1], mu, 1 / s^2); p[4] <- 1 - pnorm(cut[3], mu, 1 / s^2)
        for (k in 2:3) { p[k] <- max(0, pnorm(cut[k], mu, 1 / s^2) - pnorm(cut[k-1], mu, 1 / s^2)) }
        mu ~ dnorm(2.5, 1 / 16); s ~ dunif(0.004, 4); cut[2] ~ dnorm(2.5, 1 / 4)""",
        {"r": ratings, "cut": [1.5, NA, 3.5]},
        "mu s cut",
    ),
    "item response": Case(
        """for (i in 1:8) { theta[i] ~ dnorm(0, 1)
          for (j in 1:3) { y[i, j] ~ dbern(g + (1 - g) * phi(a[j] * (theta[i] - b[j]))) } }
        for (j in 1:3) { a[j] ~ dnorm(1, 1) T(0, ); b[j] ~ dnorm(0, 1) }; g ~ dbeta(2, 8)
          place <- rank(b)""",
        {"y": np.where(rng.random((8, 3)) < 0.1, NA, rng.binomial(1, 0.6, (8, 3)))},
        "a b g place",
    ),
    "zero inflation": Case(
        """for (i in 1:12) { z[i] ~ dbern(psi); y[i] ~ dnegbin(r / (r + z[i] * mu), r) }
        psi ~ dunif(0, 1); mu ~ dgamma(2, 0.5); r ~ dunif(0, 20)""",
        {"y": zeros_and_counts},
        "psi mu r",
        {"z": np.ones(12)},
    ),
    "zeros trick": Case(
        """data { for (i in 1:length(y)) { zeros[i] <- 0 } }
        model { for (i in 1:length(y)) { zeros[i] ~ dpois(1000 - ll[i])
          ll[i] <- log(w * equals(y[i], 0) + (1 - w) * exp(y[i] * log(mu) - mu - logfact(y[i]))) }
        w ~ dbeta(1, 1); mu ~ dgamma(1, 0.1) }""",
        {"y": zeros_and_counts},
        "w mu deviance",
    ),
    "ones trick": Case(
        """for (i in 1:12) { ones[i] ~ dbern(dt(y[i], mu, 1 / s^2, nu + 1) / 100) }
        mu ~ dnorm(0, 0.1); s ~ dt(0, 1, 1) T(0, ); nu ~ dexp(1 / 29)""",
        {"y": y, "ones": np.ones(12)},
        "mu s nu",
    ),
    "hurdle": Case(
        "for (i in 1:6) { y[i] ~ dpois(mu) T(1, ) }; mu ~ dgamma(1, 0.1); next ~ dpois(mu) T(1, 4)",
        {"y": [3, 1, 1, 2, 1, 4]},
        "mu next deviance",
    ),
    "mixture": Case(
        """for (i in 1:12) { z[i] ~ dcat(w[]); y[i] ~ dnorm(mu[z[i]], tau[z[i]]) }
        w ~ ddirch(c(2, 2)); for (k in 1:2) { raw[k] ~ dnorm(0, 0.1); tau[k] ~ dgamma(3, 2) }
          mu <- sort(raw)""",
        {"y": y + 5 * (np.arange(12) < 4)},
        "mu w tau",
        {"raw": [1, 6]},
    ),
    "stick breaking": Case(
        """for (k in 1:3) { v[k] ~ dbeta(1, alpha) T(, 0.99) }; v[4] <- 1; w[1] <- v[1]; alpha ~ dgamma(2, 2)
        for (k in 2:4) { w[k] <- v[k] * (1 - v[k-1]) * w[k-1] / v[k-1] }
        for (k in 1:4) { mu[k] ~ dgamma(1, 0.5); used[k] <- max(z == k) }; clusters <- sum(used)
        for (i in 1:12) { z[i] ~ dcat(w); y[i] ~ dpois(mu[z[i]]) }""",
        {"y": zeros_and_counts},
        "alpha clusters",
    ),
    "change point": Case(
        """for (t in 1:12) { y[t] ~ dpois(rate[1 + step(t - k - 0.5)])
          u[t] ~ dnorm(ifelse(t < c, 0, b), 1); p[t] <- 1 }
        k ~ dcat(p[]); c ~ dunif(1, 12); b ~ dnorm(0, 0.1); for (j in 1:2) { rate[j] ~ dgamma(1, 0.2) }""",
        {"y": [5, 7, 4, 6, 8, 2, 1, 3, 0, 2, 1, 1], "u": x + 2 * (np.arange(12) > 6)},
        "k c b rate",
    ),
    "missing covariates": Case(
        """for (i in 1:12) { y[i] ~ dnorm(a + b * x[i] + c[g[i]], tau); x[i] ~ dnorm(m, 1); g[i] ~ dcat(p) }
        c[1] <- 0; for (k in 2:4) { c[k] ~ dnorm(0, 1) }; p ~ ddirch(rep(1, 4))
        a ~ dnorm(0, 0.1); b ~ dnorm(0, 0.1); m ~ dnorm(0, 1); tau ~ dgamma(1, 1)""",
        {"y": [NA, *y[1:]], "x": [NA, NA, *x[2:]], "g": [*ratings[:10], NA, NA]},
        "a b x g y",
    ),
    "measurement error": Case(
        """for (i in 1:12) { true[i] ~ dnorm(0, 1); x[i] ~ dround(true[i], 0); y[i] ~ dlogis(b * true[i], 2) }
        b ~ ddexp(0, 1)""",
        {"x": x.round(), "y": y},
        "b true",
        {"true": x.round()},
    ),
    "spike and slab": Case(
        """for (j in 1:3) { g[j] ~ dbern(0.5); raw[j] ~ dnorm(0, 1); b[j] <- g[j] * raw[j] }
        mu <- X %*% b; for (i in 1:12) { y[i] ~ dnorm(mu[i], 1) }; which <- 1 + inprod(g, c(1, 2, 4))
        for (m in 1:8) { chosen[m] <- equals(which, m) }""",
        {"X": np.column_stack([np.ones(12), x, x[::-1]]), "y": y},
        "b chosen",
    ),
    "discrete sum": Case(
        """for (i in 1:3) { total[i] ~ dsum(a[i], b[i], c[i]); a[i] ~ dbin(p, 10); b[i] ~ dpois(3)
          c[i] ~ dbin(0.5, n[i]) }
        p ~ dbeta(1, 1)""",
        {"total": [9, 12, 7], "n": [4, 0, 2], "one": [1, 1, 1]},
        "p a b",
        {"a": [5, 5, 5], "c": [0, 0, 0]},
        oracle="""for (i in 1:3) { a[i] ~ dbin(p, 10); c[i] ~ dbin(0.5, n[i])
          b[i] <- total[i] - a[i] - c[i] }
        for (i in 1:3) { one[i] ~ dbern(ifelse(b[i] < 0, 0, dpois(abs(b[i]), 3))) }; p ~ dbeta(1, 1)""",
    ),
    "continuous sum": Case(
        "s ~ dsum(a, b); a ~ dgamma(2, rate); b ~ dgamma(3, 1); rate ~ dgamma(2, 2)",
        {"s": 6},
        "a b rate",
        {"a": 3, "b": 3},
    ),
    "Wishart": Case(
        """for (i in 1:12) { y[i, 1:2] ~ dmnorm(mu[], Omega[, ]) }; mu[1:2] ~ dmnorm(c(0, 0), R / 10)
        Omega[1:2, 1:2] ~ dwish(R, 3); S <- inverse(Omega); rho <- S[1, 2] / sqrt(S[1, 1] * S[2, 2])
        new[1:2] ~ dmnorm(mu, Omega); size <- logdet(S)""",
        {"y": pairs, "R": [[1, 0.3], [0.3, 2]]},
        "mu Omega rho new size deviance",
    ),
    "correlation": Case(
        """for (i in 1:12) { y[i, ] ~ dmt(mu, inverse(S), 4) }; r ~ dunif(-1, 1)
        for (j in 1:2) { mu[j] ~ dnorm(0, 0.01); s[j] ~ dunif(0, 10); S[j, j] <- s[j]^2
          S[j, 3 - j] <- r * s[1] * s[2] }""",
        {"y": pairs},
        "mu r s deviance",
    ),
    "Gaussian process": Case(
        """for (i in 1:4) { for (j in 1:4) { K[i, j] <- exp(-d * abs(x[i] - x[j])) + 0.1 * (i == j) } }
        f ~ dmnorm.vcov(rep(0, 4), K); d ~ dgamma(2, 2); for (i in 1:4) { y[i] ~ dpois(exp(f[i])) }""",
        {"x": x[:4], "y": [0, 3, 1, 6]},
        "d f",
    ),
    "ragged groups": Case(
        """start[1] <- 1; for (g in 1:3) { start[g + 1] <- start[g] + n[g]; mu[g] ~ dnorm(0, 0.1)
          for (i in start[g]:(start[g + 1] - 1)) { y[i] ~ dnorm(mu[g], 1) }
          gap[g] <- mean(y[start[g]:(start[g + 1] - 1)]) - mu[g] }""",
        {"y": y, "n": [3, 5, 4]},
        "mu gap",
        oracle="""for (g in 1:3) { mu[g] ~ dnorm(0, 0.1)
          for (i in (sum(n[1:g]) - n[g] + 1):sum(n[1:g])) { y[i] ~ dnorm(mu[g], 1) } }
        gap <- c(mean(y[1:3]), mean(y[4:8]), mean(y[9:12])) - mu""",
    ),
    "moving average": Case(
        """e[1] <- 0; for (t in 2:12) { m[t] <- c + a * y[t-1] + b * e[t-1]; e[t] <- y[t] - m[t]
          y[t] ~ dnorm(m[t], 1 / h[t]); h[t] <- w + 0.3 * e[t-1]^2 }
        a ~ dunif(-1, 1); b ~ dunif(-1, 1); c ~ dnorm(0, 1); w ~ dlnorm(0, 1)""",
        {"y": [*y[:6], NA, *y[7:]]},
        "a b c w y",
    ),
    "hidden Markov": Case(
        """z[1] ~ dcat(c(1, 1)); for (t in 2:12) { z[t] ~ dcat(P[z[t-1], 1:2]) }
        for (t in 1:12) { y[t] ~ dpois(rate[z[t]]) }
        for (k in 1:2) { P[k, 1:2] ~ ddirch(c(2, 2)) }; rate[1] ~ dunif(0, 1); rate[2] ~ dunif(rate[1], 9)""",
        {"y": zeros_and_counts},
        "P rate z",
    ),
    "unknown bounds": Case(
        """for (i in 1:12) { y[i] ~ dunif(a, b); w[i] ~ dpar(shape, least) }
        a ~ dnorm(1000, 1e-4); b ~ dnorm(1000, 1e-4); shape ~ dgamma(1, 1); least ~ dunif(0, 10)""",
        {"y": 1000 + 10 * y, "w": np.exp(y) / 100},
        "a b shape least",
        {"a": 900, "b": 1100, "least": 1e-4},
    ),
    "unknown trials": Case(
        """for (i in 1:5) { k[i] ~ dbin(theta, n) }; theta ~ dbeta(8, 4); n ~ dcat(p[])
        for (i in 1:500) { p[i] <- 1 / 500 }""",
        {"k": [16, 18, 22, 25, 27]},
        "n theta",
    ),
    "Dirichlet-multinomial": Case(
        """for (i in 1:3) { y[i, ] ~ dmulti(p[i, 1:3], sum(y[i, ])); p[i, 1:3] ~ ddirch(size * base) }
        base ~ ddirch(c(2, 2, 2)); size ~ dgamma(10, 1)""",
        {"y": [[5, 2, 3], [1, 6, 2], [7, 1, 4]]},
        "base size p",
        oracle="""for (i in 1:3) { y[i, ] ~ dmulti(p[i, 1:3], n[i]); p[i, 1:3] ~ ddirch(size * base) }
        base ~ ddirch(c(2, 2, 2)); size ~ dgamma(10, 1); n <- c(10, 9, 12)""",
    ),
    "interpolated curve": Case(
        """for (k in 1:3) { h[k] ~ dnorm(0, 0.1) }; shift ~ dnorm(0, 4)
        for (i in 1:12) { cloglog(p[i]) <- interp.lin(x[i] + shift, c(-1, 0, 1), h)
          r[i] ~ dbin(p[i], 5) }""",
        {"x": x, "r": ratings},
        "h shift",
    ),
    "transformed data": Case(
        "for (i in 1:12) { z[i] <- sqrt(y[i]); z[i] ~ dnorm(mu, 1) }; mu ~ dflat()",
        {"y": ratings},
        "mu",
        oracle="mu ~ dnorm(mean(sqrt(y)), 12)",
    ),
}
