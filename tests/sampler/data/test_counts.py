import pytest

from sampler.data import read_counts
from sampler.errors import DataError

ROWS = "0.5,50,42\n2,50,25\n"


def rows(table):
    return list(zip(table.step_sizes.tolist(), table.attempts.tolist(), table.accepted.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "step_size,attempts,accepted\n" + ROWS,
        "Step Size,Trials,Acceptances\n" + ROWS,
        "proposal.sd,n_tries,No. accepted\n" + ROWS,
        "# stepSize,# attempts,# accepted\n" + ROWS,
        "Step size (s),Number of proposals,accept_count\n" + ROWS,
        "sigma,N,accept\n" + ROWS,
        "Pilot run 3\n\nS,N,X\n\n" + ROWS + "Total,100,67\n",
        "s n x\n0.5 50 42\n2 50 25\n",
        "x;n;s\n42;50;0,5\n25;50;2\n",
        "step\tstep_size\tn\tx\n1\t0.5\t50\t42\n2\t2\t50\t25\n",
        "s,n,rate\n0.5,50,0.84\n2,50,0.5\n",
        "s,n,acceptance\n0.5,50,0.84\n2,50,0.5\n",
        "s,n,Acceptance rate\n0.5,50,84%\n2,50,50 %\n",
        "s,n,accepted (%)\n0.5,50,84\n2,50,50\n",
        "s,n,acc_rate\n0.5,50,84\n2,50,50\n",
        "s,n,x,rate\n0.5,50,42,0.8\n2,50,25,0.5\n",
        "s,accepted,rejected\n0.5,42,8\n2,25,25\n",
        "s,n,rejected\n0.5,50,8\n2,50,25\n",
        "s,n,x,note\n5e-1,50.0,42,first try\n2,5E1,25,\n",
    ],
    ids=repr,
)
def test_every_way_of_saving_gives_the_same_counts(text):
    table = read_counts(text)
    assert rows(table) == [(0.5, 50, 42), (2, 50, 25)]
    assert table.names is None


def test_names_group_the_rows():
    table = read_counts(
        "Parameter,s,n,x\n S[1,2] ,1,9,3\n\n\x1b[1me\u0301\x00,1,9,3\né,2,9,1\ntotal,1,9,3\n#1,1,9,3"
    )
    assert table.names == ["S[1,2]", "é", "é", "total", "#1"]
    assert table.lines == [2, 4, 5, 6, 7]


def test_names_that_nearly_match_are_pointed_out():
    table = read_counts("name,s,n,x\nmu,1,9,3\nMU,2,9,1\nS[1,12],1,9,3\nS[11,2],1,9,3\n")
    assert table.notes == [
        "Names that differ only in letter case or punctuation were kept apart: 'mu' and 'MU'."
    ]


def test_a_code_page_is_reported_and_can_be_set():
    raw = "name,s,n,x\n均值,1,9,3\n".encode("gbk")
    assert "set encoding" in read_counts(raw).notes[0]
    assert read_counts(raw, encoding="gbk").names == ["均值"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("s,n,x\n", "header but no rows"),
        (ROWS, "no header"),
        ("s,x\n1,2\n", "No column for attempts was found among s, x"),
        ("s,rate\n1,0.5\n", "No column for attempts"),
        ("s,scale,n,x\n1,1,2,1\n", "s, scale could be step_size"),
        ("s,n,x\n1,9,3\n0,9,3\n", "line 3, column 1: s is '0' here, but it must be above 0"),
        ("s,n,x\n1,,3\n", "line 2, column 2: n is empty"),
        ("s,n,x\n1,0,0\n", "at least one attempt"),
        ("s,n,x\n1,9,10\n", "line 2, column 3: .*no more can be accepted"),
        ("s,n,x\n1,9,-1\n", "whole number"),
        ("s,n,accepted\n1,9,0.5\n", "column of rates"),
        ("s,n,rate\n1,9,0.5\n2,9,0.4\n4,9,3\n", "line 4, column 3: .*between 0 and 1"),
        ("s,n,rate %\n1,9,0.5\n", "says percent"),
        ("s,n,acceptance\n1,9,1\n2,9,0\n", "counts or rates"),
        ("name,s,n,x\nmu,1,9,3\n,2,9,1\n", "line 3, column 1: This row has no name"),
        ("what,s,n,x\na,1,9,3\na,2,9,1\nb,1,9,3\nb,2,9,1\n", "'what' seems to group the rows"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(DataError, match=cause):
        read_counts(text)
