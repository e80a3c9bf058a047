"""Folding, sharing and rewriting a formula never change its value."""

import operator

import numpy as np
import pytest
from scipy import special

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.expr import call, exp, ilogit, leaf, log, log1m, sqrt
from sampler.algebra.intervals import interval
from sampler.algebra.lowering import lower
from sampler.algebra.refs import cell_numbers, is_cell, known
from sampler.algebra.substitution import substitute
from sampler.algebra.tape import Tape

ROWS, POINTS = 6, 5
UNARY = {
    "neg": operator.neg,
    "abs": np.abs,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "log1m": lambda x: np.log1p(-x),
    "sqrt": np.sqrt,
    "square": np.square,
    "ilogit": special.expit,
    "ndtr": special.ndtr,
    "softplus": lambda x: np.logaddexp(0, x),
}
BINARY = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": np.power,
    "max": np.maximum,
    "logaddexp": np.logaddexp,
}
# Logs come often, since most rewrites are of a log.
CHOICES = [*UNARY, *BINARY, *BINARY, "log", "log", "log", "log1m", "exp", "ilogit", "mul"]


class Formulas:
    """Each is a formula, and its value by plain NumPy at the points and at points very near them."""

    def __init__(self, seed):
        self.rng, self.tape = np.random.default_rng(seed), Tape()
        self.inputs = np.concatenate(
            [self.tape.inputs(2), self.tape.inputs(2, low=0), self.tape.inputs(1, high=0)]
        )
        self.points = self.rng.uniform(0.1, 2, (5, POINTS))
        self.points[:2] *= self.rng.choice([-1, 1], (2, POINTS))
        self.points[4] *= -1
        self.made = []

    def operand(self):
        rng = self.rng
        count = rng.choice([1, ROWS])
        which, number = rng.integers(5, size=count), rng.choice([1, -1, 2, 0.5, -0.5, 3, -2, 0.3], count)
        varies = rng.random(count) < rng.choice([0, 0.6, 1, 1])
        refs = np.where(varies, self.inputs[which], known(number))
        value = np.where(varies[:, None], self.points[which], number[:, None])
        return leaf(np.broadcast_to(refs, ROWS)), np.broadcast_to(value, (2, ROWS, POINTS))

    def formula(self, depth):
        if self.made and self.rng.random() < 0.1:
            return self.made[self.rng.integers(len(self.made))]
        if depth == 0 or self.rng.random() < 0.15:
            return self.operand()
        op = self.rng.choice(CHOICES)
        exprs, values = zip(*(self.formula(depth - 1) for _ in range(1 + (op in BINARY))), strict=True)
        value = (UNARY | BINARY)[op](*values)
        # Rounding is the simplifier's to change, so jitter shows where it would matter. Nothing is claimed
        # past a zero or an infinity, whose sign may change too.
        value[1] *= 1 + 1e-13 * self.rng.normal(size=value[1].shape)
        value[:, ~np.isfinite(sum(values)[0]) | (value[0] == 0)] = np.nan
        self.made.append((call(str(op), *exprs), value))
        return self.made[-1]

    def evaluate(self, refs):
        return Evaluator(self.tape, cell_numbers(self.inputs), refs)(self.points)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_agree_with_numpy(seed):
    compared = 0
    for number in range(40):
        formulas = Formulas([seed, number])
        with np.errstate(all="ignore"):
            expr, (expected, nearby) = formulas.formula(4)
            sure = np.abs(expected - nearby) < 1e-10 * np.minimum(np.abs(expected), 1e6)
        refs = lower(formulas.tape, expr)
        found = formulas.evaluate(refs)
        assert found[sure] == pytest.approx(expected[sure], rel=1e-7, abs=1e-10), expr
        low, high = interval(formulas.tape, refs)
        slack = 1e-9 * (1 + np.abs(found))
        with np.errstate(invalid="ignore"):
            assert not np.any(sure & ((found + slack < low[:, None]) | (found - slack > high[:, None]))), expr
        if not is_cell(refs).any():
            continue
        pinned = substitute(
            formulas.tape, refs, cell_numbers(formulas.inputs[::2]), known(formulas.points[::2].T)
        )
        again = np.column_stack([formulas.evaluate(case)[:, point] for point, case in enumerate(pinned)])
        assert again[sure] == pytest.approx(expected[sure], rel=1e-7, abs=1e-10), expr
        compared += sure.sum()
    assert compared > 300


@pytest.mark.parametrize(
    ("build", "x", "expected"),
    [
        (lambda x: log(exp(x)), -1000, -1000),
        (lambda x: log(ilogit(x)), -1000, -1000),
        (lambda x: log1m(ilogit(x)), 1000, -1000),
        (lambda x: log(1 - ilogit(x)), 1000, -1000),
        (lambda x: log(3 * exp(x)), -1000, np.log(3) - 1000),
        (lambda x: log(call("ndtr", x)), -50, special.log_ndtr(-50)),
        # An impossible value stays impossible.
        (lambda x: log(sqrt(x)), -1, np.nan),
        (lambda x: log(x * exp(x)), -1, np.nan),
        (lambda x: log(x**0.3), -1, np.nan),
        (lambda x: log(sqrt(x) ** 2), -1, np.nan),
    ],
)
def test_rewrites_at_the_edges(build, x, expected):
    tape = Tape()
    cell = tape.inputs(1)
    found = Evaluator(tape, cell_numbers(cell), lower(tape, build(leaf(cell))))(np.array([[x]], dtype=float))
    assert found[0, 0] == pytest.approx(expected, nan_ok=True)


def test_equal_instances_share_a_cell_and_cancelled_terms_go():
    tape = Tape()
    x, y = tape.inputs(2)
    assert len(set(lower(tape, exp(leaf(np.array([x, y, x, x])) * 2 + 1)).tolist())) == 2
    x, y = leaf(np.array([x])), leaf(np.array([y]))
    assert lower(tape, (x + 2 * y) - y - y + 0 * exp(y)) == x.value
