import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sampler.data import read_data
from sampler.errors import DataError, LimitError

NAN = math.nan
CLEAN = "y,n,site\n0.5,1200,north\nNA,7,south\n-2,3,east\n"


@pytest.mark.parametrize(
    "source",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("utf-32"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("north", "né").encode("cp1252"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n") + ",,,\n",
        CLEAN.replace("\nNA", "\n\n  \n,,\n"),
        CLEAN.replace("-2", "−２").replace("0.5", "50%"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace(",", ";").replace("0.5", "0,5").replace("1200", "1.200"),
        CLEAN.replace(",", "\t").replace("0.5", "0,5").replace("1200", "1\xa0200"),
        CLEAN.replace(",", " ").replace("0.5", "0,5"),
        CLEAN.replace("y,n", "Y, N "),
        CLEAN.replace("site\n", "site\n(kg),-,\n"),
        CLEAN + "-1.5,1210,Total\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Field study of 2024\n\n" + CLEAN,
        "Results of the study,,\nRows,3,\n" + CLEAN,
        "# seed = 1\n" + CLEAN.replace("\nNA", "\n# a note, with commas\nNA"),
        f"```csv\n{CLEAN}```",
        '"","y","n"\n"1",0.5,1200\n"2",NA,7\n"3",-2,3\n',
        '"y" "n"\n"1" 0.5 1200\n"2" NA 7\n"3" -2 3\n',
        "# y n\n5.0e-01 1.2e+03\nnan 7\n-2 3\n",
        "| y | n |\n|---|---|\n| 0.5 | 1200 |\n| NA | 7 |\n| -2 | 3 |\n",
        "y[]\t\tn[]\n0.5\t1200\nNA 7\n  -2\t\t3\nEND\n\n",
    ],
    ids=repr,
)
def test_every_way_of_saving_gives_the_same_columns(source):
    values = read_data(source).for_model({"y", "n"}).values
    assert values.keys() == {"y", "n"}
    assert_array_equal(values["y"], [0.5, NAN, -2])
    assert_array_equal(values["n"], [1200, 7, 3])


@pytest.mark.parametrize(
    "header", ["Y[,2] Y[ , 1] A[,1,2]", "Y[,2],Y[,1],A[,1,2]", '"Y[,2]","Y[,1]","A[,1,2]"']
)
def test_indexed_headings_make_arrays(header):
    rows = "1 2 3\n4 5 6\n"
    values = read_data(f"{header}\n{rows if ' ' in header else rows.replace(' ', ',')}").values
    assert_array_equal(values["Y"], [[2, 1], [5, 4]])
    assert_array_equal(values["A"], [[[NAN, 3]], [[NAN, 6]]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y\n1\n2\n", [1, 2]),
        ("y\n1,5\n2,5\n", [1.5, 2.5]),
        ("y\nTRUE\nfalse", [1, 0]),
        ("Heights\n\ny\n1\nNA", [1, NAN]),
    ],
)
def test_a_single_column(text, expected):
    assert_array_equal(read_data(text).values["y"], expected)


def test_a_heading_may_be_spelled_like_a_value():
    assert read_data("Trial\nNa,inf,K\n1,2,3\n4,5,6\n").values.keys() == {"Na", "inf", "K"}
    assert_array_equal(read_data("who,y\nbob,NA\nann,2\n").values["y"], [NAN, 2])


def test_a_column_with_one_value_is_a_scalar():
    values = read_data("N,y,z\n2,5,1\n,6,NA\n").values
    assert [values[name].shape for name in "Nyz"] == [(), (2,), (2,)]


def test_numbers_without_a_header_are_named_after_their_file():
    dataset = read_data(b" 1  2  3\n 4 NA  6\n", filename="C:\\study\\X.dat")
    assert_array_equal(dataset.values["X"], [[1, 2, 3], [4, NAN, 6]])
    assert "no header" in dataset.notes[0]


def test_a_text_column_is_an_error_only_if_the_model_uses_it():
    dataset = read_data("n,y,id\n1,yes,1_1\n2,no,1_2\n3,NA,1_3\n")
    assert dataset.for_model({"n"}).values.keys() == {"n"}
    with pytest.raises(DataError, match="The model uses y, but the column y holds text such as 'yes'"):
        dataset.for_model({"y"})


def test_a_heading_is_respelled_only_when_nothing_else_fits():
    dataset = read_data("N,Age\n1,2\n3,4\n")
    assert dataset.for_model({"N", "n", "age", "AGE"}).values.keys() == {"N", "Age"}
    assert dataset.for_model({"age"}).notes == ["The column Age was read as age."]
    assert read_data({"Y": 1}).for_model({"y"}).values.keys() == {"Y"}


def test_an_unclear_comma_is_settled_by_the_option():
    text = "y\tn\n1,234\t1\n5,678\t2\n"
    with pytest.raises(DataError, match=r"line 2, column 1: .*decimals or thousands"):
        read_data(text)
    assert_array_equal(read_data(text, decimal=".").values["y"], [1234, 5678])
    assert_array_equal(read_data(text, decimal=",").values["y"], [1.234, 5.678])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2\n3,<5\n4,6\n", "line 3, column 2: '<5' in the column y"),
        ("x,y\n1,2\n3,10²\n4,6\n", "line 3, column 2"),
        ("x;y\n1;0,5\n3;0.5\n", "line 3, column 2: .*decimal mark"),
        ("x,y\n1,2\n3,4,5\n", "line 3: This row has 3 cells"),
        ("x y\n1 2\n3\n", "line 3: .*Write NA"),
        ("x,y\n1,2\nx,y\n3,4\n", "line 3, column 1"),
        ('x,y\n1,"a\n2,b\n', "line 2: .*closing quote"),
        ("x,y,x\n1,2,3\n", "Two columns are named x"),
        ("x,y\nkg,cm\n1,2\n", "line 1: .*could each be the header"),
        ("1,2\nx,y\n3,4\n", "line 1: There are numbers here"),
        ("y\n1\n\n2\n", "line 3: .*could be a missing value"),
        ("g,y\na,1\nb,2\nTotal,9\n", "line 4: .*not the sum"),
        ("y[]\n1\nEND\nx[]\n2\nEND", "line 4: More follows END"),
        ("Y[] Y[,1]\n1 2\n", "headed alike"),
        ("1 2\n3 4\n", "no names"),
        ("Dear colleague,\nthe data follow.\n", "No data were found"),
        (" \n", "empty"),
        ("data/seeds.R", "name of a file"),
        ("model { y ~ dnorm(0, 1) }", "This is a model"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(DataError, match=cause):
        read_data(text)


def test_an_error_names_its_file():
    with pytest.raises(DataError, match=r"line 3: b\.csv: This row"):
        read_data("x,y\n1,2\n3\n", filename="b.csv")


@pytest.mark.parametrize(
    "text", ["Y[,999999999]\n1\n", "x y\n" + "1 2\n" * 600, "x,y\n" + "1,2\n" * 600], ids=len
)
def test_limits(text, monkeypatch):
    monkeypatch.setattr("sampler.data.limits.MOST_NUMBERS", 1000)
    with pytest.raises(LimitError):
        read_data(text)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_random_tables_are_read_exactly(separator, mark):
    generator = np.random.default_rng(5)
    for rows, columns in generator.integers(2, 8, size=(25, 2)):
        table = generator.normal(size=(rows, columns)) * 10.0 ** generator.integers(-8, 9, size=columns)
        lines = [[f"v{j}" for j in range(columns)], *[map(repr, row) for row in table.tolist()]]
        values = read_data("\n".join(separator.join(line).replace(".", mark) for line in lines)).values
        assert_array_equal(np.column_stack(list(values.values())), table)
