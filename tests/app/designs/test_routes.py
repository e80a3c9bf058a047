import pytest

from tests.support.api import problem


def test_the_chance_of_a_given_design(client):
    design = client.post("/v1/designs", json={"guess": 0.16, "levels": 9, "attempts": 30}).json()
    assert (design["total_attempts"], design["chance"]) == (270, pytest.approx(0.8918, abs=5e-5))


def test_the_cheapest_design_has_the_chance_it_claims(client):
    need = {"off_by": 16, "band": [0.15, 0.35], "target": 0.234, "prior": None}
    design = client.post("/v1/designs", json=need | {"chance": 0.99}).json()
    assert design["chance"] >= 0.99
    size = {"levels": design["levels"], "attempts": design["attempts"]}
    assert client.post("/v1/designs", json=need | size).json() == design
    assert client.post("/v1/designs", json=need).json()["total_attempts"] < design["total_attempts"]


def test_bad_requests_name_the_cause(client):
    for body, cause in [
        ({"off_by": 0.5}, "off_by"),
        ({"band": [0.45, 0.25]}, "target inside"),
        ({"levels": 3, "attempts": 5, "chance": 0.9}, "Leave out one"),
        ({"levels": 1, "off_by": 1e6}, "No design"),
        ({"attempts": 10**9}, "attempts"),
        ({"guess": 1e308}, "guess"),
        ({"level": 3}, "no such field"),
    ]:
        assert cause in problem(client.post("/v1/designs", json=body), 422)["detail"]
