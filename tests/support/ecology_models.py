"""Small models of the kinds that ecologists write, with simulated data. Only JAGS gets `inits`."""

import numpy as np

from tests.support.comparison import Case

rng = np.random.default_rng(11)
NA = np.nan
x = rng.normal(size=20).round(2)
present = rng.random(20) < 0.6
seen = rng.binomial(1, 0.5 * present[:, None], (20, 3))
counts = rng.binomial(rng.poisson(6, 10)[:, None], 0.6, (10, 3))
first = np.array([1, 1, 1, 1, 2, 2, 2, 3, 3, 1, 1, 2])
alive = np.arange(1, 6) < (first + rng.integers(1, 5, 12))[:, None]
caught = (rng.binomial(1, 0.7, (12, 5)) * alive * (np.arange(1, 6) > first[:, None])).astype(float)
caught[np.arange(12), first - 1] = 1
states = np.array([[1, 1, 3, 2], [1, 3, 3, 3], [2, 2, 1, 3], [2, 3, 2, 2], [1, 2, 3, 1], [2, 3, 3, 3]])
known_states = np.where(states == 3, NA, states)
known_states[:, 0] = NA
seasons = rng.binomial(2, 0.6 * rng.binomial(1, 0.6, (10, 3)))

CASES = {
    "occupancy": Case(
        """for (i in 1:20) { logit(psi[i]) <- a + b * x[i]; z[i] ~ dbern(psi[i])
          for (j in 1:3) { y[i, j] ~ dbern(z[i] * p) } }
        a ~ dnorm(0, 0.5); b ~ dnorm(0, 0.5); p ~ dunif(0, 1); occupied <- sum(z[])""",
        {"y": seen, "x": x},
        "a b p occupied deviance",
        {"z": np.ones(20)},
    ),
    "dynamic occupancy": Case(
        """for (i in 1:10) { z[i, 1] ~ dbern(psi)
          for (t in 2:3) { z[i, t] ~ dbern(z[i, t-1] * phi + (1 - z[i, t-1]) * gamma) }
          for (t in 1:3) { y[i, t] ~ dbin(z[i, t] * p, 2) } }
        psi ~ dunif(0, 1); phi ~ dunif(0, 1); gamma ~ dunif(0, 1); p ~ dbeta(1, 1)
        e[1] <- psi; for (t in 2:3) { e[t] <- e[t-1] * phi + (1 - e[t-1]) * gamma }""",
        {"y": seasons},
        "phi gamma p e",
        {"z": np.ones((10, 3))},
    ),
    "N-mixture": Case(
        """for (i in 1:10) { N[i] ~ dpois(lambda)
          for (j in 1:3) { y[i, j] ~ dbin(p, N[i]); again[i, j] ~ dbin(p, N[i]) } }
        lambda ~ dgamma(3, 0.5); p ~ dbeta(4, 3); total <- sum(N); fit <- sum(again) - sum(y)""",
        {"y": counts},
        "lambda p total fit",
        {"N": counts.max(axis=1) + 1},
    ),
    "zero-inflated N-mixture": Case(
        """for (i in 1:10) { w[i] ~ dbern(omega); N[i] ~ dpois(w[i] * lambda)
          for (j in 1:3) { y[i, j] ~ dbin(p, N[i]) } }
        lambda ~ dgamma(3, 1); p ~ dbeta(4, 4); omega ~ dunif(0, 1)""",
        {"y": counts // 2 * (np.arange(10) > 2)[:, None]},
        "lambda p omega",
        {"N": counts.max(axis=1) + 1, "w": np.ones(10)},
    ),
    "Royle-Nichols": Case(
        """for (i in 1:20) { N[i] ~ dpois(lambda); y[i] ~ dbin(1 - pow(1 - r, N[i]), 3) }
        lambda ~ dgamma(2, 1); r ~ dbeta(2, 2)""",
        {"y": seen.sum(axis=1)},
        "lambda r",
        {"N": np.ones(20)},
    ),
    "Dail-Madsen": Case(
        """for (i in 1:4) { N[i, 1] ~ dpois(lambda)
          for (t in 2:3) { S[i, t] ~ dbin(omega, N[i, t-1]); G[i, t] ~ dpois(gamma)
            N[i, t] <- S[i, t] + G[i, t] }
          for (t in 1:3) { y[i, t] ~ dbin(0.7, N[i, t]) } }
        lambda ~ dgamma(2, 0.3); gamma ~ dgamma(2, 1); omega ~ dbeta(2, 2)""",
        {"y": counts[:4]},
        "lambda gamma omega",
        {"N": [[15, NA, NA]] * 4, "S": [[NA, 8, 8]] * 4, "G": [[NA, 6, 6]] * 4},
    ),
    "Cormack-Jolly-Seber": Case(
        """for (i in 1:12) { z[i, f[i]] <- 1
          for (t in (f[i] + 1):5) { z[i, t] ~ dbern(phi * z[i, t-1]); y[i, t] ~ dbern(p * z[i, t]) } }
        phi ~ dunif(0, 1); p ~ dunif(0, 1)""",
        {"y": caught, "f": first},
        "phi p",
        {"z": np.where(np.arange(1, 6) > first[:, None], 1, NA)},
    ),
    "m-array": Case(
        """for (t in 1:3) { m[t, 1:4] ~ dmulti(pr[t, ], r[t]); pr[t, t] <- phi[t] * p; q[t] <- 1 - p
          for (j in (t+1):3) { pr[t, j] <- prod(phi[t:j]) * prod(q[t:(j-1)]) * p }
          for (j in 1:(t-1)) { pr[t, j] <- 0 }
          pr[t, 4] <- 1 - sum(pr[t, 1:3]); phi[t] ~ dunif(0, 1); again[t, 1:4] ~ dmulti(pr[t, ], r[t]) }
        p ~ dunif(0, 1)""",
        {"m": [[11, 3, 1, 15], [0, 14, 4, 12], [0, 0, 13, 17]], "r": [30, 30, 30]},
        "phi p again deviance",
    ),
    "multistate": Case(
        """ps[1, 1] <- s * (1 - m); ps[1, 2] <- s * m; ps[1, 3] <- 1 - s
        ps[2, 1] <- s * m; ps[2, 2] <- s * (1 - m); ps[2, 3] <- 1 - s; ps[3, 1:3] <- c(0, 0, 1)
        po[1, 1:3] <- c(p, 0, 1 - p); po[2, 1:3] <- c(0, p, 1 - p); po[3, 1:3] <- c(0, 0, 1)
        for (i in 1:6) { z[i, 1] <- y[i, 1]
          for (t in 2:4) { z[i, t] ~ dcat(ps[z[i, t-1], ]); y[i, t] ~ dcat(po[z[i, t], ]) } }
        s ~ dunif(0, 1); m ~ dunif(0, 1); p ~ dunif(0, 1)""",
        {"y": states},
        "s m p",
        {"z": np.where(np.arange(4) > 0, np.nan_to_num(known_states, nan=1), NA)},
    ),
    "data augmentation": Case(
        """for (i in 1:30) { z[i] ~ dbern(omega); y[i] ~ dbin(z[i] * p, 3) }
        omega ~ dunif(0, 1); p ~ dunif(0, 1); N <- sum(z)""",
        {"y": np.append(seen.sum(axis=1), np.zeros(10))},
        "N p",
        {"z": np.ones(30)},
    ),
    "removal": Case(
        """N ~ dpois(300); left[1] <- N; p ~ dbeta(1, 1)
        for (t in 1:3) { y[t] ~ dbin(p, left[t]); left[t + 1] <- left[t] - y[t] }""",
        {"y": [190, 110, 60]},
        "N p",
        {"N": 400},
    ),
    "state space": Case(
        """N[1] ~ dunif(0, 500); mean ~ dunif(0, 10); sd ~ dunif(0.05, 1)
        for (t in 1:5) { growth[t] ~ dnorm(mean, pow(sd, -2)); N[t+1] <- N[t] * growth[t] }
        for (t in 1:6) { y[t] ~ dnorm(N[t], 1 / 25) }""",
        {"y": [50, 58, 52, NA, 71, 69]},
        "N mean",
        {"N": [50] + [NA] * 5, "growth": np.ones(5), "mean": 1},
    ),
    "integrated population": Case(
        """n1 ~ dnorm(40, 0.01) T(0,); old[1] <- round(n1); young[1] ~ dpois(20)
        for (t in 2:4) { young[t] ~ dpois(f * (old[t-1] + young[t-1]))
          old[t] ~ dbin(s, old[t-1] + young[t-1]) }
        for (t in 1:4) { y[t] ~ dpois(old[t] + young[t]) }
        f ~ dunif(0, 2); s ~ dbeta(12, 8)""",
        {"y": [61, 70, 66, 82]},
        "f s n1 old",
    ),
    "distance sampling": Case(
        """for (i in 1:14) { z[i] ~ dbern(psi); d[i] ~ dunif(0, 3)
          y[i] ~ dbern(z[i] * exp(-d[i] * d[i] / (2 * sigma^2))) }
        psi ~ dunif(0, 1); sigma ~ dunif(0, 3); N <- sum(z)""",
        {"y": [1] * 6 + [0] * 8, "d": [0.1, 0.5, 0.9, 0.3, 1.6, 0.7] + [NA] * 8},
        "sigma N",
        {"z": np.ones(14)},
    ),
    "latent multinomial": Case(
        """n[1:4] ~ dmulti(c(p[1:3], 0), 30); p[1:3] ~ ddirch(c(2, 2, 2))
        for (k in 1:3) { y[k] ~ dbin(0.5, n[k]) }""",
        {"y": [8, 3, 1]},
        "n p",
        {"n": [15, 10, NA, NA]},
        oracle="""p[1:3] ~ ddirch(c(2, 2, 2)); n[1] ~ dbin(p[1], 30)
          n[2] ~ dbin(p[2] / (p[2] + p[3]), 30 - n[1])
        n[3] <- 30 - n[1] - n[2]; n[4] <- 0; for (k in 1:3) { y[k] ~ dbin(0.5, n[k]) }""",
    ),
}
