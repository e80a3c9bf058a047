import csv
import json

import pytest
from numpy.testing import assert_allclose

from tests.support.processes import free_port

ACCEPTED = [50, 49, 49, 48, 46, 42, 35, 25, 15, 8, 4, 2, 1]
TRIALS = [{"step_size": 2.0 ** (k - 6), "attempts": 50, "accepted": x} for k, x in enumerate(ACCEPTED)]
TABLE = "s;n;x\n" + "".join("{step_size};{attempts};{accepted}\n".format(**row) for row in TRIALS)


def test_a_table_gives_its_step(steptune, where, folder):
    (folder / "c.csv").write_text(TABLE.replace(".", ","))
    result = steptune("fit", "c.csv", "--strict", "-o", "steps.csv", *where)
    assert result.stdout.splitlines()[1].split()[1] == "3.22"
    assert "decimal" in result.stderr
    (row,) = csv.DictReader((folder / "steps.csv").read_text().splitlines())
    assert_allclose(float(row["step_size"]), 3.219587, rtol=1e-6)


@pytest.mark.parametrize("text", [TABLE, json.dumps({"trials": TRIALS, "slope": -2})], ids=["table", "json"])
def test_flags_choose_the_line(steptune, where, text):
    result = steptune("fit", "-", "--slope", "estimate", "--no-prior", "--json", *where, stdin=text)
    (step,) = json.loads(result.stdout)["steps"]
    assert_allclose([step["intercept"], step["slope"]], [0.793297, -1.154022], rtol=1e-6)


def test_a_doubtful_fit_says_what_to_try_next(steptune, where):
    result = steptune("fit", "-", "--strict", *where, code=3, stdin="s n x\n0.64 10 0\n1.28 10 0\n2.56 10 0")
    assert "0.01117" in result.stdout
    assert "warning: " in result.stderr
    assert "next: " in result.stderr


def test_a_name_cannot_steer_the_terminal(steptune):
    request = json.dumps({"trials": [row | {"name": "\x1b[2J[bold]"} for row in TRIALS]})
    assert "\\x1b[2J[bold]" in steptune("fit", "-", stdin=request).stdout


def test_a_fault_names_its_cell(steptune, where):
    result = steptune("fit", "-", *where, code=2, stdin="s,n,x\n1,10,11\n")
    assert "line 2, column 3" in result.stderr
    assert "no more can be accepted" in result.stderr


def test_an_absent_service_is_not_the_fault_of_the_input(steptune):
    result = steptune("fit", "-", "--server", f"127.0.0.1:{free_port()}", code=1, stdin=TABLE)
    assert "No answer" in result.stderr
