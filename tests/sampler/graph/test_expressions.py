"""The values of deterministic relations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.graphs import constant, model_text
from tests.support.jags import run_jags

DATA = {
    "x": [3, 1, 4, 1.5],
    "k": [2, 1, 2],
    "m": [1, np.nan, 3],
    "n": 3,
    "A": [[2, 1, 0], [1, 3, 1]],
    "S": [[2, 0.5], [0.5, 1]],
    "B": np.arange(24.0).reshape(2, 3, 4),
}
AS_IN_JAGS = [
    "v <- c(A %*% c(1, 2, 3), c(1, 2) %*% A, t(A) %*% A, x %*% x, t(x) %*% x, A[1, ] %*% B[1, , ] %*% x)",
    "v <- c(dim(A[1, ]), dim(B[, 1, ]), dim(B), length(B), length(m))",
    "v <- c(B, rep(A, 2), rep(c(1, 2), c(2, 3)), x[k], A[k, k], B[2, k, 2:3], x[k[k[1]]])",
    "v <- c(rank(c(1, 1, 0, 1)), order(c(1, 1, 0, 1)), sort(A), sd(A), max(x, A, 7), prod(x, 2))",
    "v <- c(inverse(S), logdet(S), inprod(A, t(A)), ifelse(x > 2, x, 0), A * 2 - A^2, 1:3 * 2)",
    "v <- c(interp.lin(5, 1:3, x[1:3]), interp.lin(2.5, 1:3, x[1:3]), interp.lin(2, 2, 7))",
    "v <- c(dround(2.5, 0), dround(0.125, 2), dround(1250, -2), dinterval(2, 1:3), dsum(x, x))",
    "v <- c(logdensity.mnorm(c(1, 2), c(0, 0), S), logdensity.wish(S, S, 3), logdensity.cat(2, x))",
    "v <- c(logdensity.sample(c(1, 0, 1, 0), x, 2), logdensity.rw1(x, 2, 1:4))",
    "v <- c(logdensity.ordered.probit(2, 0.5, c(0, 1)), logdensity.ordered.logit(3, 0.5, c(0, 1)))",
    "v <- logdensity.scaled.wishart(S, c(1, 3), 4) - logdensity.scaled.wishart(2 * S, c(1, 3), 4)",
    "m[2] <- 7; v <- m",
    "for (i in c(1, 3)) { v[i] <- i }",
    "for (i in 1:n - 1) { v[i + 1] <- i }",
    "for (i in 1:3) { v[i, 1:i] <- x[1:i] * sum(rep(1, i)) }",
    "v[4] <- 1; for (i in 1:3) { v[i] <- v[i + 1] * 2 }",
    "v[1] <- 117649; for (i in 2:4) { v[i] <- trunc(v[i - 1] / 49) }",
    "v[1] <- 1; for (i in 2:4) { v[i] <- k[v[i - 1]] }",
    "v[1] <- 1; for (i in 2:3) { v[i] <- sum(k[1:v[i - 1]]) }",
    "v[1, 1:2] <- c(1, 2); for (i in 2:3) { v[i, 1:2] <- S %*% v[i - 1, ] }",
]


@pytest.mark.parametrize("body", AS_IN_JAGS)
def test_values_are_those_of_jags(body):
    expected = run_jags(model_text(body), DATA, monitor=["v"], modules=["glm"])["v"]
    assert_allclose(constant(body, DATA), np.squeeze(expected), rtol=1e-5)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("v <- c(ranked(x, 2), rank(x, 1), sum(x[3:2]))", [1.5, 3, 0]),
        ("for (i in 1:2) { v[i, ] <- A[i, ] }", DATA["A"]),
        ("v <- A[, 1] %*% t(A[, 2])", [[2, 6], [1, 3]]),
        ("d <- dim(A); for (i in 1:d[2]) { v[i] <- i }", [1, 2, 3]),
        (
            "s[1] <- 1; for (i in 1:2) { s[i + 1] <- s[i] + k[i]; v[i] <- sum(x[s[i]:(s[i + 1] - 1)]) }",
            [4, 4],
        ),
    ],
)
def test_values_that_jags_refuses(body, expected):
    assert_array_equal(constant(body, DATA), expected)
