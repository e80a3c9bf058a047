import csv
import io
import math
from types import SimpleNamespace

import pytest

from sampler.tuning import fit_steps, write_steps
from tests.support.tuning import ACCEPTED, STEPS


def rows(steps):
    return list(csv.DictReader(io.StringIO(write_steps(steps, "csv"))))


def test_numbers_read_back_exactly():
    (fit,) = fits = fit_steps(STEPS, 50, ACCEPTED, ["S[1,2]"] * 13)
    (row,) = rows(fits)
    assert list(row) == ["name", "step_size", "lower", "upper", "intercept", "slope"]
    assert row.pop("name") == "S[1,2]"
    assert list(map(float, row.values())) == [fit.step_size, *fit.interval, fit.intercept, fit.slope]
    assert write_steps(fits, "tun") == f"S[1,2]\t{fit.step_size!r}\n"


def test_what_a_step_lacks_is_left_empty():
    steps = [
        SimpleNamespace(name="a", step_size=2.0, verdict="settled", acceptance_rate=math.nan),
        SimpleNamespace(name="z", step_size=None),
    ]
    assert write_steps(steps, "csv") == "name,step_size,verdict,acceptance_rate\na,2.0,settled,\nz,,,\n"
    assert write_steps(steps, "tun") == "a\t2.0\n"


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-x", "'-x"),
        ("a;=1+1", "a;'=1+1"),
        ("\t=1", "\\t=1"),
        ("a\r\n=1", "a\\r\\n=1"),
        ('θ-1, "b"', 'θ-1, "b"'),
    ],
)
def test_a_name_stays_text_on_one_line(name, written):
    steps = [SimpleNamespace(name=name, step_size=1.0)]
    assert rows(steps)[0]["name"] == written
    assert write_steps(steps, "tun") == f"{written}\t1.0\n"
