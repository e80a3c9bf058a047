"""Random models, each as BUGS text and as a plain log density that owes nothing to the library."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats


def _times(a, b):
    return 0.0 if a == 0 or b == 0 else a * b


# By the kind of value: templates whose R, P, U and B stand for a real, a positive, a probability and a bit.
# Some can leave their kind, so that checks which must fail are tried too.
FORMS = {
    "R": [
        ("({R} + {R})", np.add),
        ("({R} - {P})", np.subtract),
        ("({R} * {R})", _times),
        ("({B} * {R})", _times),
        ("({R} / {P})", np.divide),
        ("log({P})", np.log),
        ("logit({U})", special.logit),
        ("pow({R}, 3)", lambda x: x**3),
        ("ifelse({B}, {R}, {P})", lambda c, a, b: a if c else b),
        ("min({R}, {U})", np.minimum),
        ("mean(c({R}, {P}, {U}))", lambda *x: np.mean(x)),
        ("table[1 + {B}, 1 + {B}]", lambda i, j: TABLE[int(i), int(j)]),
    ],
    "P": [
        ("exp({R})", np.exp),
        ("({P} * {P})", _times),
        ("({B} * {P})", _times),
        ("({P} + {U})", np.add),
        ("({P} / {P})", np.divide),
        ("pow({P}, -2)", lambda x: x**-2),
        ("pow({P}, {R})", np.power),
        ("pow({R}, 2)", np.square),
        ("sqrt({P})", np.sqrt),
        ("abs({R})", np.abs),
        ("(1 + {R})", lambda x: 1 + x),
        ("(2 - {P})", lambda x: 2 - x),
    ],
    "U": [
        ("ilogit({R})", special.expit),
        ("phi({R})", special.ndtr),
        ("icloglog({R})", lambda x: -np.expm1(-np.exp(x))),
        ("(1 - {U})", lambda u: 1 - u),
        ("({U} * {U})", _times),
        ("({B} * {U})", _times),
        ("({U} * {P})", _times),
        ("({U} + {U} / 2)", lambda a, b: a + b / 2),
        ("pow({U}, {P})", np.power),
        ("exp(-{P})", lambda x: np.exp(-x)),
        ("max({B}, {U})", np.maximum),
        ("(1 * {B})", lambda b: b),
    ],
    "B": [
        ("step({R} - 0.123)", lambda x: np.float64(x >= 0.123)),
        ("(1 - {B})", lambda b: 1 - b),
        ("({B} * {B})", _times),
        ("equals({B}, {B})", lambda a, b: np.float64(a == b)),
        ("({B} || {B})", np.maximum),
    ],
}
TABLE = np.array([[0.5, -1.0], [0.0, 2.0]])
CONSTANTS = {"R": [-1.5, 0, 0.7], "P": [0.5, 1, 2], "U": [0, 0.3, 0.6, 1], "B": [0, 1]}


def _truncated(law, lower, x):
    return law.logpdf(x) - law.logsf(lower) if x >= lower else -math.inf


def _categorical(x, *weights):
    return np.log(weights[int(x)] / sum(weights)) if min(weights) >= 0 else math.nan


# Each is the kind of its values, its text, and its log density.
LAWS = [
    ("R", "dnorm({R}, {P})", lambda x, mu, tau: stats.norm.logpdf(x, mu, tau**-0.5)),
    ("R", "dt({R}, {P}, 3)", lambda x, mu, tau: stats.t.logpdf(x, 3, mu, tau**-0.5)),
    ("R", "dlogis({R}, {P})", lambda x, mu, tau: stats.logistic.logpdf(x, mu, 1 / tau)),
    ("R", "dunif(-2 - {P}, 1 + {P})", lambda x, a, b: stats.uniform.logpdf(x, -2 - a, 3 + a + b)),
    ("R", "dnorm({R}, 1) T({R} - 2, )", lambda x, mu, a: _truncated(stats.norm(mu), a - 2, x)),
    ("P", "dgamma({P}, {P})", lambda x, a, b: stats.gamma.logpdf(x, a, scale=1 / b)),
    ("P", "dexp({P})", lambda x, rate: stats.expon.logpdf(x, scale=1 / rate)),
    ("P", "dlnorm({R}, {P})", lambda x, mu, tau: stats.norm.logpdf(np.log(x), mu, tau**-0.5) - np.log(x)),
    ("U", "dbeta({P}, {P})", stats.beta.logpdf),
    ("U", "dunif(0, 1)", stats.uniform.logpdf),
    ("B", "dbern({U})", stats.bernoulli.logpmf),
    ("B", "dbern({U})", stats.bernoulli.logpmf),
    ("B", "dbin({U}, {B})", lambda x, p, n: stats.binom.logpmf(x, n, p)),
]
OBSERVED_ONLY = [
    ("B", "dpois({P})", stats.poisson.logpmf),
    ("B", "dbin({U}, 1 + {B})", lambda x, p, n: stats.binom.logpmf(x, 1 + n, p)),
    ("C", "dcat(c({U}, {P}, {B}))", lambda x, *weights: _categorical(x - 1, *weights)),
]
VALUES = {"R": [-0.4, 0.9], "P": [0.3, 1.7], "U": [0.2, 0.75], "B": [0, 1], "C": [1, 2, 3]}


class Unsettled(Exception):
    """An intermediate value is not finite or is extreme, where rounding may decide the answer."""


@dataclass
class RandomModel:
    rng: np.random.Generator
    lines: list = field(default_factory=list)
    data: dict = field(default_factory=lambda: {"table": TABLE})
    names: dict = field(default_factory=lambda: {kind: [] for kind in FORMS})
    terms: list = field(default_factory=list)

    def __post_init__(self):
        for i in range(5):
            self._add(f"x{i}", LAWS, depth=min(i, 2))
        for i in range(3):
            kind = self._add(f"y{i}", LAWS + OBSERVED_ONLY, depth=2)
            self.data[f"y{i}"] = self._pick(VALUES[kind])

    @property
    def text(self):
        return "model {\n" + "\n".join(self.lines) + "\n}"

    def log_density(self, values):
        """Minus infinity where a value or a parameter is impossible."""
        with np.errstate(all="ignore"):
            total = sum(term({**self.data, **values}) for term in self.terms)
        return total if np.isfinite(total) else -math.inf

    def _pick(self, options):
        return options[self.rng.integers(len(options))]

    def _add(self, name, laws, depth):
        kind, template, density = self._pick(laws)
        text, arguments = self._fill(template, depth)
        self.lines.append(f"{name} ~ {text}")
        self.terms.append(lambda values: density(values[name], *(each(values) for each in arguments)))
        if name[0] == "x":
            self.names[kind].append(name)
        return kind

    def _fill(self, template, depth):
        first, *rest = template.split("{")
        parts = [self._expression(part[0], depth) for part in rest]
        text = first + "".join(text + part[2:] for (text, _), part in zip(parts, rest, strict=True))
        return text, [function for _, function in parts]

    def _expression(self, kind, depth):
        if depth and self.rng.random() < 0.7:
            template, function = self._pick(FORMS[kind])
            text, arguments = self._fill(template, depth - 1)

            def value(values):
                result = np.float64(function(*(each(values) for each in arguments)))
                if not (result == 0 or 1e-8 < abs(result) < 1e8) or 0 < abs(result - 1) < 1e-8:
                    raise Unsettled
                return result

            return text, value
        if self.names[kind] and self.rng.random() < 0.85:
            name = self._pick(self.names[kind])
            return name, lambda values: np.float64(values[name])
        constant = self._pick(CONSTANTS[kind])
        return f"({constant})", lambda values: np.float64(constant)
