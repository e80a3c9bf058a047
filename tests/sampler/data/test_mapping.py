import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sampler.data import merge, read_data
from sampler.errors import DataError, LimitError

NAN = math.nan


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (3, 3),
        (True, 1),
        (None, NAN),
        ([5], [5]),
        ([], []),
        (np.float32(0.5), 0.5),
        (range(1, 4), [1, 2, 3]),
        ([[1, None], (False, "2.5")], [[1, NAN], [0, 2.5]]),
        (["NA", "-Inf", Decimal("0.5")], [NAN, -math.inf, 0.5]),
        ([np.array([1, 2]), np.ma.masked_equal([3, 4], 4)], [[1, 2], [3, NAN]]),
        (np.asfortranarray([[1, 2], [3, 4]]), [[1, 2], [3, 4]]),
        (np.ma.masked_equal([1, 9], 9), [1, NAN]),
        (np.array([1, None]), [1, NAN]),
        (pd.Series([1, None], dtype="Int64"), [1, NAN]),
        (pd.Series([True, None], dtype="boolean"), [1, NAN]),
        (pd.Series(["b", None, "a"], dtype="category"), [2, NAN, 1]),
        (pd.Categorical([10, 20]), [10, 20]),
        (pd.DataFrame({"a": [1, 2], "b": [3.0, 4.0]}), [[1, 3], [2, 4]]),
    ],
)
def test_python_values(value, expected):
    assert_array_equal(read_data({"x": value}).values["x"], np.array(expected, dtype=float), strict=True)


def test_arrays_are_copied():
    y = np.zeros(2)
    dataset = read_data({"y": y})
    y += 1
    assert_array_equal(dataset.values["y"], [0, 0])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([[1, 2], [3]], r"x\[2\] is not a list of 2"),
        ([1, [2, 3]], r"x\[2\] is a list"),
        ([[1, 2], [3, "many"]], r"x\[2,2\] is the text 'many'"),
        ("1,234", "is the text"),
        ({"a": 1}, "is an object"),
        ({1, 2}, "type set"),
        (np.array([1j]), "complex"),
        (np.array(["2020-01-01"], dtype="datetime64[D]"), "datetime"),
        ([10**400], "too large"),
    ],
)
def test_values_that_are_not_numbers(value, cause):
    with pytest.raises(DataError, match=cause):
        read_data({"x": value})


def test_limits_come_before_copying():
    endless = []
    endless.append(endless)
    for value in ([[0] * 10**5] * 10**5, range(10**30), np.broadcast_to(0.0, (10**6, 10**6)), endless):
        with pytest.raises(LimitError):
            read_data({"x": value})


def test_a_frame_gives_its_columns():
    dataset = read_data(pd.DataFrame({"Body Mass": [1.5, None], "site": ["a", "b"]}))
    assert_array_equal(dataset.for_model({"body.mass"}).values["body.mass"], [1.5, NAN])
    with pytest.raises(DataError, match=r"The model uses site, but site\[1\] is the text 'a'"):
        dataset.for_model({"site"})


def test_json():
    values = read_data(b'\xef\xbb\xbf{"N": 2, "Y": [[1, null], [true, 4e0]], ".RNG.name": "base"}').values
    assert values.keys() == {"N", "Y"}
    assert_array_equal(values["Y"], [[1, NAN], [1, 4]])


def test_json_records():
    dataset = read_data('[{"y": 1, "x": 2, "who": "a"}, {"y": 3}]')
    assert_array_equal(dataset.values["x"], [2, NAN])
    assert list(dataset.unreadable) == ["who"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"y": [1, NA]}', "line 1, column 11: .*written null"),
        ("{'y': 1}", "double quotes"),
        ('{"y": [1', "ends too soon"),
        ('// note\n{"y": 1}', "no comments"),
        ('{"y": 1, "y": 2}', "given twice"),
        ("[1, 2]", "no name"),
    ],
)
def test_json_faults(text, cause):
    with pytest.raises(DataError, match=cause):
        read_data(text)


def test_deep_json_is_refused():
    with pytest.raises(LimitError):
        read_data('{"y": ' + "[" * 100_000)


def test_merging():
    first = read_data({"N": 2, "y": [1, None]})
    assert merge([first, read_data("N <- 2; y <- c(1, NA); K <- 1")]).values.keys() == {"N", "y", "K"}
    with pytest.raises(DataError, match="N is given twice"):
        merge([first, read_data({"N": 3})])
