import math
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sampler.data import read_data, read_inits
from sampler.errors import DataError, LimitError

BY_ROW = [[1, 2, 3], [4, 5, 6]]
BY_COLUMN = [[1, 3, 5], [2, 4, 6]]
SIX = "c(1, 2, 3, 4, 5, 6)"
NAN = math.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3L", 3),
        ("c(3)", 3),
        ("-1.5E+2", -150),
        ("c(1L, NA, -Inf, NaN, TRUE, F, NA_real_, 1e-3, .5)", [1, NAN, -math.inf, NAN, 1, 0, NAN, 1e-3, 0.5]),
        ("c(1, # one\n 2)", [1, 2]),
        ("c(0x1.8p+0, 1.0D2)", [1.5, 100]),
        ("-1:2", [-1, 0, 1, 2]),
        ("c(3:1, 7)", [3, 2, 1, 7]),
        ("c(a = 1, `b c` = 2)", [1, 2]),
        ("numeric(0)", []),
        ("as.integer(c(1.9, 2))", [1, 2]),
        ("rep(1:2, 2)", [1, 2, 1, 2]),
        ("rep(1:2, each = 2)", [1, 1, 2, 2]),
        ("rep(c(5, 6), times = c(1, 2))", [5, 6, 6]),
        ("rep(1:2, length.out = 3)", [1, 2, 1]),
        ("seq(0, 1, by = 0.5)", [0, 0.5, 1]),
        ("seq(1, 5, length = 3)", [1, 3, 5]),
        ("matrix(1:6, 2)", BY_COLUMN),
        ("matrix(1:6, ncol = 3, byrow = TRUE)", BY_ROW),
        ("array(1:6, dim = 2:3)", BY_COLUMN),
        ("matrix(NA, 1, 2)", [[NAN, NAN]]),
        ("structure(7, dim = 1L)", [7]),
    ],
)
def test_values(text, expected):
    assert_array_equal(read_data(f"x <- {text}").values["x"], np.array(expected, dtype=float), strict=True)


def test_ways_of_assigning():
    values = read_data("\"a\" <-\n1\n`b` <- 2; c = 3\n'd.e' <- 4\n").values
    assert values == {"a": 1, "b": 2, "c": 3, "d.e": 4}


@pytest.mark.parametrize(
    ("text", "expected", "form"),
    [
        (f"Y <- structure({SIX}, .Dim = c(2, 3))", BY_COLUMN, "R dump"),
        (f"Y <- structure(.Data = {SIX}, .Dim = c(2, 3))", BY_COLUMN, "R dump"),
        (f"list(Y = structure(.Data = {SIX}, .Dim = c(2, 3)))", BY_ROW, "WinBUGS"),
        (f"Data\nlist(Y=structure(.Dim=c(2,3), .Data={SIX}),)", BY_ROW, "WinBUGS"),
        (f"list(Y = structure({SIX}, dim = c(2, 3)))", BY_COLUMN, "R list"),
        (f"list(Y = structure({SIX}, .Dim = c(2L, 3L)))", BY_COLUMN, "R list"),
        (f'structure(list(structure({SIX}, .Dim = 2:3)), .Names = "Y")', BY_COLUMN, "R list"),
        (f"data <- list(Y = structure({SIX}, .Dim = c(2, 3)))", BY_COLUMN, "R list"),
    ],
)
def test_array_order_follows_the_evidence_and_is_reported(text, expected, form):
    dataset = read_data(text)
    assert_array_equal(dataset.values["Y"], expected)
    assert form in dataset.notes[0]
    assert ("row by row" if expected is BY_ROW else "column by column") in dataset.notes[0]
    assert_array_equal(read_data(text, order="row").values["Y"], BY_ROW)
    assert_array_equal(read_data(text, order="column").values["Y"], BY_COLUMN)


@pytest.mark.parametrize(
    "text",
    [
        f"list(Y = structure({SIX}, .Dim = c(2, 3)))",
        f"list(Y = structure(.Data = {SIX}, .Dim = c(2L, 3L)))",
        f"data <- list(Y = structure(.Data = {SIX}, .Dim = c(2, 3)))",
    ],
)
def test_an_unclear_order_is_asked_for(text):
    with pytest.raises(DataError, match="Set order to row or column"):
        read_data(text)
    assert_array_equal(read_data(text, order="row").values["Y"], BY_ROW)


def test_winbugs_fills_the_last_index_fastest():
    numbers = ", ".join(map(str, range(24)))
    dataset = read_data(f"list(A = structure(.Data = c({numbers}), .Dim = c(2, 3, 4)))")
    assert_array_equal(dataset.values["A"], np.arange(24).reshape(2, 3, 4))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_r_itself_writes(tmp_path):
    script = """
        A <- array(0, 2:4, dimnames = list(c("a", "b)"), NULL, NULL))
        for (i in 1:2) for (j in 1:3) for (k in 1:4) A[i, j, k] <- 100 * i + 10 * j + k
        frame <- data.frame(y = c(1 / 4, NA, -2), g = factor(c("b", "a", "b")), label = c("p", "q", "r"))
        z <- scale(c(1, 2, 3))
        dump(c("A", "frame", "z"), "dump.R")
        dump(c("A", "frame", "z"), "exact.R", control = "exact")
        dput(c(list(A = A, z = z), frame), "dput.R")
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    for name in ("dump.R", "exact.R", "dput.R"):
        dataset = read_data((tmp_path / name).read_bytes())
        i, j, k = np.indices((2, 3, 4)) + 1
        assert_array_equal(dataset.values["A"], 100 * i + 10 * j + k)
        assert_array_equal(dataset.values["y"], [0.25, NAN, -2])
        assert_array_equal(dataset.values["g"], [2, 1, 2])
        assert_array_equal(dataset.values["z"], [[-1], [0], [1]])
        assert list(dataset.unreadable) == ["label"]


def test_a_long_vector_is_read_whole():
    numbers = np.random.default_rng(1).normal(size=150_000)
    assert_array_equal(read_data(f"y <- c({', '.join(map(repr, numbers.tolist()))})").values["y"], numbers)


def test_a_list_followed_by_a_rectangular_table():
    values = read_data("list(N = 2)\nlist(K = 1)\ny[] x[]\n1 2\n3 4\nEND\n").values
    assert {name: value.tolist() for name, value in values.items()} == {
        "N": 2,
        "K": 1,
        "y": [1, 3],
        "x": [2, 4],
    }


def test_the_generator_state_of_jags_is_dropped():
    dataset = read_data('".RNG.name" <- "base::Super-Duper"\n`.RNG.seed` <- 3\nmu <- 1')
    assert dataset.values == {"mu": 1}
    assert ".RNG.name, .RNG.seed" in dataset.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "list(mu = 1)\n# chain 2\nlist(mu = 2)",
        "list(list(mu = 1), list(mu = 2))",
        "inits <- list(list(mu = 1), list(mu = 2))",
        '[{"mu": 1}, {"mu": 2}]',
    ],
)
def test_initial_values_for_each_chain(text):
    assert [dataset.values for dataset in read_inits(text)] == [{"mu": 1}, {"mu": 2}]


@pytest.mark.parametrize(
    ("text", "cause", "place"),
    [
        ("y <- c(1, 2\n3)", "Expected a comma", (2, 1)),
        ("y <- c(1,, 2)", "NA if it is missing", (1, 10)),
        ("y <- c(1, 2,)", "NA if it is missing", (1, 13)),
        ("y <- c(1_0, 2)", "1_0", (1, 8)),
        ("N <- 1\ny <- c(1, 2", "never closed", (2, 6)),
        ("y <- c(1, −2)", "typographic", (1, 11)),
        ("y <- c(1, x)", "'x' is not a number", (1, 11)),
        ("y <- rnorm(5)", "dump()", (1, 6)),
        ("y <- 1/3", "dump()", (1, 7)),
        ("y[1] <- 3", "name <- value", (1, 1)),
        (
            f"list(N = 1,\n Y = structure(.Data = {SIX}, .Dim = c(2, 4)))",
            "need 8 values, but there are 6",
            (2, 6),
        ),
        (f"list(Y = structure(.Data = {SIX}, .Dims = c(2, 3)))", ".Dim", (1, 10)),
        ("y <- matrix(1:5, 2)", "do not fill", (1, 6)),
        ("y <- 1\ny <- 2", "given twice", (None, None)),
        ("list(1, 2)", "no name", (None, None)),
    ],
)
def test_faults(text, cause, place):
    with pytest.raises(DataError) as caught:
        read_data(text)
    assert cause in caught.value.message
    assert (caught.value.line, caught.value.column) == place


@pytest.mark.parametrize(
    "value",
    [
        "1:1e12",
        "rep(1, 1e12)",
        "rep(1:1e4, each = 1e4)",
        "rep(1:1e4, 1e4)",
        "seq(0, 1, by = 1e-300)",
        "numeric(1e9)",
        "matrix(0, 1e6, 1e6)",
        "structure(1, .Dim = c(1e6, 1e6))",
        "array(1, rep(1, 100))",
        "c(" * 5000,
        "-" * 5000,
    ],
    ids=lambda value: value[:30],
)
def test_limits(value):
    with pytest.raises(LimitError, match="limit of"):
        read_data(f"y <- {value}")


def test_many_arrays_count_towards_one_limit(monkeypatch):
    monkeypatch.setattr("sampler.data.limits.MOST_NUMBERS", 1000)
    with pytest.raises(LimitError) as caught:
        read_data("a <- 1:600\nb <- 1:600")
    assert caught.value.line == 2
