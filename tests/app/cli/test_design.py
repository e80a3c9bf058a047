import json


def test_the_chance_of_a_given_design(steptune, where):
    result = steptune("design", "--levels", "9", "--attempts", "50", "--guess", "0.16", *where)
    assert "450 in all" in result.stdout
    assert "95.49%" in result.stdout


def test_the_cheapest_design_has_the_wanted_chance(steptune, where):
    flags = ["--off-by", "2", "--chance", "0.8", "--band", "0.2", "0.5", "--json"]
    assert 0.8 <= json.loads(steptune("design", *flags, *where).stdout)["chance"] < 0.9


def test_an_impossible_chance(steptune, where):
    assert "chance" in steptune("design", "--chance", "2", *where, code=2).stderr
