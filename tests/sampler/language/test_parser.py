import math
import re
import shutil
import subprocess

import pytest

from sampler.errors import LimitError
from sampler.language import parse, parse_expression, unparse
from sampler.language.limits import MOST_CHARACTERS, MOST_NESTING
from sampler.language.syntax import Call, Loop, Number, Variable


def relations(text):
    return [unparse(statement) for statement in parse(text).model]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-a^b", "-(a^b)"),
        ("a^b^c", "a^(b^c)"),
        ("a^-b*c", "(a^(-b))*c"),
        ("a**b", "a^b"),
        ("-a:b", "(-a):b"),
        ("1:n-1", "(1:n)-1"),
        ("2*1:n", "2*(1:n)"),
        ("1:n^2", "1:(n^2)"),
        ("a/b/c", "(a/b)/c"),
        ("a-b+c", "(a-b)+c"),
        ("a/b%*%c", "a/(b%*%c)"),
        ("-a%*%b", "(-a)%*%b"),
        ("1:2%*%b", "(1:2)%*%b"),
        ("a%%b%/%c", "(a%%b)%/%c"),
        ("a+b<c*d", "(a+b)<(c*d)"),
        ("!a==b", "!(a==b)"),
        ("!a&&b", "(!a)&&b"),
        ("a||b&&c", "a||(b&&c)"),
        ("a< -1", "a<(-1)"),
        ("+a", "a"),
    ],
)
def test_precedence(text, meaning):
    assert parse_expression(text) == parse_expression(meaning)


@pytest.mark.skipif(not shutil.which("jags"), reason="needs the jags program")
def test_jags_groups_operators_the_same_way(tmp_path):
    def bracketed(node):
        if not isinstance(node, Call):
            return unparse(node)
        parts = [bracketed(argument) for argument in node.arguments]
        if node.function.isalpha():
            return f"{node.function}({','.join(parts)})"
        return f"({node.function.join(parts if len(parts) == 2 else ['', *parts])})"

    texts = ["-2^2", "2^3^2", "2^-1*4", "sum(-1:2)", "sum(2:4-1)", "sum(2*1:3)", "8/2/2", "8-2-1"]
    texts += ["8/v%*%v", "v%*%v^2", "1:2%*%v", "1||0&&0", "1+1<3-2", "0&&1==0", "2*-3+1"]
    lines = [
        f"x[{i},1] <- {text}\nx[{i},2] <- {bracketed(parse_expression(text))}"
        for i, text in enumerate(texts, 1)
    ]
    (tmp_path / "m.bug").write_text("model { z ~ dnorm(0, 1)\nv <- c(1, 2)\n" + "\n".join(lines) + "}\n")
    (tmp_path / "s.cmd").write_text(
        "model in m.bug\ncompile\ninitialize\nmonitor x\nupdate 1\ncoda *\nexit\n"
    )
    subprocess.run(["jags", "s.cmd"], cwd=tmp_path, check=True, capture_output=True)
    values = [float(line.split()[1]) for line in (tmp_path / "CODAchain1.txt").read_text().splitlines()]
    assert values[: len(texts)] == values[len(texts) :]
    assert values[:3] == [-4, 512, 2]


@pytest.mark.parametrize(
    ("text", "value"), [("1", 1), ("1.", 1), (".5", 0.5), ("1.E-3", 1e-3), ("2e+2", 200)]
)
def test_numbers(text, value):
    assert math.isclose(parse_expression(text).value, value)


def test_empty_indices():
    assert parse_expression("x").indices is None
    assert parse_expression("x[]").indices == (None,)
    assert parse_expression("x[, 2, ]").indices == (None, Number(2, position=(1, 1)), None)
    assert isinstance(parse_expression("data"), Variable)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a = 1; b.c_2 <- 2;; d <- 3", ["a <- 1", "b.c_2 <- 2", "d <- 3"]),
        ("logit(p[i]) <- a cloglog(q) = b", ["logit(p[i]) <- a", "cloglog(q) <- b"]),
        ("x ~ dflat()", ["x ~ dflat()"]),
        ("x ~ dexp(1)T(0,)", ["x ~ dexp(1) T(0, )"]),
        ("x ~ dexp(1)\n I (, u[i])", ["x ~ dexp(1) I(, u[i])"]),
        ("x ~ dexp(1) C(,)", ["x ~ dexp(1) C(, )"]),
        ("x ~ dexp(1) %_% T(1, 2)", ["x ~ dexp(1) T(1, 2)"]),
        ("x ~ dexp(1);T(1, 2)", ["x ~ dexp(1) T(1, 2)"]),
        ("x ~ dexp(T) T <- I[C] I[1] ~ dexp(1)", ["x ~ dexp(T)", "T <- I[C]", "I[1] ~ dexp(1)"]),
        ("var <- 1 / data model[1] <- in", ["var <- 1 / data", "model[1] <- in"]),
        ("for (i in c(1, 3)) x[i] <- 1 y <- 2", ["for (i in c(1, 3)) { x[i] <- 1 }", "y <- 2"]),
        ("for (i in v) for (j in 1:i) { a <- 1 };", ["for (i in v) { for (j in 1:i) { a <- 1 } }"]),
        ("a <- 1 # b <- (2\n /* c <- [3 \n # */ d <- 4", ["a <- 1", "d <- 4"]),
        ("a <- 1 +\n 2\n - 3", ["a <- 1 + 2 - 3"]),
        ("{ a <- 1 } b <- 2", ["a <- 1", "b <- 2"]),
    ],
)
def test_statements(body, expected):
    assert relations(f"model {{ {body} }}") == expected


@pytest.mark.parametrize(
    "text",
    [
        "model name; { a <- 1 }",
        "model;\n{ a <- 1 };",
        "MODEL { a <- 1 }",
        "\ufeff# é\r\nmodel\xa0{\r a\u200b <- 1 }\x1a",
        "```bugs\nmodel { a <- 1 }\n```\n",
    ],
)
def test_ways_of_saving_a_model(text):
    assert relations(text) == ["a <- 1"]


def test_var_and_data_blocks():
    program = parse("var a, data, B[N, 2 * K]; data { z <- y - 1 } model { z ~ dnorm(0, 1) }")
    assert [(d.name, [unparse(size) for size in d.dimensions]) for d in program.declarations] == [
        ("a", []),
        ("data", []),
        ("B", ["N", "2 * K"]),
    ]
    assert [unparse(statement) for statement in program.data] == ["z <- y - 1"]


def test_classic_bugs_constants_join_the_data_block():
    program = parse(
        'model m; const N = 4, T = 2; var y[N]; data y, t in "a.dat", u in "b.dat"; inits in "c"; { a <- 1 }'
    )
    assert [unparse(statement) for statement in program.data] == ["N <- 4", "T <- 2"]
    assert len(program.model) == 1


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_positions(line_end):
    text = "\ufeffmodel { /* one\n two */\n  for (i in 1:N) {\n    y[i] ~ dnorm(a + b, 1) T(0, )\n}}"
    (loop,) = parse(text.replace("\n", line_end)).model
    assert isinstance(loop, Loop)
    (relation,) = loop.body
    total = relation.distribution.arguments[0]
    nodes = (loop, relation, relation.distribution, total, total.arguments[1], relation.bounds)
    assert [node.position for node in nodes] == [(3, 3), (4, 5), (4, 12), (4, 18), (4, 22), (4, 28)]


def test_a_long_sum_is_not_nesting():
    text = "y <- " + " - ".join(f"b[{i}] * x + 1" for i in range(2000))
    assert relations(f"model {{ {text} }}") == [text]


NESTINGS = {
    "parentheses": lambda n: "x <- " + "(" * n + "1" + ")" * n,
    "calls": lambda n: "x <- " + "exp(" * n + "1" + ")" * n,
    "indices": lambda n: "x <- " + "a[" * n + "1" + "]" * n,
    "signs": lambda n: "x <- " + "-" * n + "1",
    "powers": lambda n: "x <- " + "a^" * n + "1",
    "products": lambda n: "x <- " + "a*" * n + "1",
    "loops": lambda n: "for (i in v) " * n + "x <- 1",
}


@pytest.mark.parametrize("kind", NESTINGS)
def test_nesting_is_limited(kind):
    program = parse(f"model {{ {NESTINGS[kind](MOST_NESTING - 2)} }}")
    assert re.search(r"x <- .*1", unparse(program.model[0]))
    for depth in (MOST_NESTING + 1, 50_000):
        with pytest.raises(LimitError, match=f"limit of {MOST_NESTING}") as caught:
            parse(f"model {{\n {NESTINGS[kind](depth)} }}")
        assert caught.value.line == 2


def test_length_is_limited():
    with pytest.raises(LimitError, match="limit is 1,000,000"):
        parse("model { a <- 1 }".ljust(MOST_CHARACTERS + 1))
