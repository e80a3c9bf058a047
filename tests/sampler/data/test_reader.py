"""Any input gives a result or our own error."""

import random

import numpy as np
import pytest

from sampler.data import read_counts, read_data, read_inits
from sampler.errors import InputError

SAMPLES = [
    'N <- 3L\n"y" <- c(1, NA, -2.5e3)\nY <- structure(1:6, .Dim = c(2L, 3L), .Dimnames = list(NULL, c("a")))',
    "a <- matrix(rep(1:2, each = 2, times = 1), nrow = 2, byrow = T); b <- seq(1, 2, length.out = 3)",
    "a <- array(numeric(2), 1:2); b <- seq(1, 2, 0.5); d <- rep(as.integer(1), length.out = 2)",
    "list(N = 2, Y = structure(.Data = c(1, 2, 3, 4), .Dim = c(2, 2)))\ny[] X[,1]\n1 2\n3 NA\nEND\n",
    'd <- structure(list(structure(1:2, levels = c("a", "b")), 2), names = c("g", "h"))',
    '{"N": 2, "Y": [[1, null], [true, "3"]]}',
    '[{"y": 1}, {"y": 2, "x": [1]}]',
    'Title\n\nname;s;n;x\n"a";0,5;1.000;42\nb;2;50;25\nTotal;;1.050;67\n',
    "s,n,acceptance\n(m),-,-\n1,50,84%\n2,50,0.5\n",
    "# s accepted rejected\n1 2 3\n4 5 6\n",
    "1 2\n3 4\n",
]
PIECES = [
    *"()[]{},;:=\"'`#-.% \t\n\x00|0é\ud800",
    "NA",
    "Inf",
    "1e9",
    "1e999",
    "NULL",
    "END",
    "list()",
    "c()",
    "",
]


def damaged(text, generator):
    for _ in range(generator.randint(1, 4)):
        start = generator.randrange(len(text) + 1)
        other = generator.choice(SAMPLES)
        piece = generator.choice([*PIECES, other[generator.randrange(len(other)) :][:12]])
        text = text[:start] + piece + text[start + generator.choice([0, 0, 1, 1, 2, 8, 40]) :]
    return text


def check(source):
    try:
        datasets = [read_data(source, filename="f.txt"), *read_inits(source, filename="f.txt", order="row")]
    except InputError as error:
        datasets = []
        assert str(error).encode()  # noqa: PT017
    assert all(value.dtype == np.float64 for dataset in datasets for value in dataset.values.values())
    try:
        table = read_counts(source)
    except InputError:
        return
    assert np.all((table.step_sizes > 0) & (table.accepted >= 0) & (table.accepted <= table.attempts))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_damaged_files(sample):
    generator = random.Random(sample)
    for _ in range(150):
        check(damaged(SAMPLES[sample], generator))


def test_random_bytes():
    generator = random.Random(0)
    for _ in range(300):
        check(
            generator.choice([b"", b"\xff\xfe", b"PK\x03\x04"]) + generator.randbytes(generator.randrange(40))
        )
