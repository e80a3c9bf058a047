import json

import pytest

from tests.support.api import NORMAL, problem

MATRIX_MODEL = "model { for (i in 1:2) { for (j in 1:3) { y[i, j] ~ dnorm(mu, tau) } }\n mu ~ dnorm(0, 1) }"
MODEL = ("model", ("normal.bug", NORMAL["model"]))
DATA = ("data", ("data.json", json.dumps(NORMAL["data"])))


def upload(client, *files, **fields):
    response = client.post("/v1/jobs", files=files, data=fields)
    assert response.status_code == 202, response.text
    return response.json(), client.get(f"{response.headers['location']}/request").json()


@pytest.mark.parametrize(
    ("order", "y"), [({}, [[1, 3, 5], [2, 4, 6]]), ({"order": "row"}, [[1, 2, 3], [4, 5, 6]])]
)
def test_several_data_files_and_their_array_order(client, order, y):
    job, request = upload(
        client,
        ("model", ("m.bug", MATRIX_MODEL.encode("utf-16"))),
        ("data", ("y.R", "y <- structure(1:6, .Dim = c(2L, 3L))")),
        ("data", ("tau.txt", "list(tau = 2)")),
        options='{"thin": 3}',
        **order,
    )
    assert (request["model"], request["data"], job["thin"]) == (MATRIX_MODEL, {"y": y, "tau": 2}, 3)
    assert any("y.R" in warning["message"] for warning in job["warnings"])


def test_a_column_keeps_its_meaning_when_the_request_is_posted_again(client):
    _, request = upload(
        client, MODEL, ("data", ("y.csv", "Y;label\n1,5;a\n2,5;b\n")), ("data", ("n.R", "N <- 2"))
    )
    assert request["data"] == {"y": [1.5, 2.5], "N": 2}


def test_one_file_of_inits_serves_all_chains_and_several_set_their_number(client):
    inits = [("inits", (f"{mu}.R", f'mu <- {mu}\n.RNG.name <- "base::Super-Duper"')) for mu in (1, 2, 3)]
    job, request = upload(client, MODEL, DATA, inits[0])
    assert (job["chains"], request["inits"]) == (16, {"mu": 1})
    assert any(".RNG.name" in warning["message"] for warning in job["warnings"])
    job, request = upload(client, MODEL, DATA, *inits)
    assert (job["chains"], request["inits"]) == (3, [{"mu": 1}, {"mu": 2}, {"mu": 3}])
    problem(client.post("/v1/jobs", files=[MODEL, DATA, *inits], data={"options": '{"chains": 4}'}), 422)


def test_a_fault_names_its_file(client):
    fault = problem(client.post("/v1/jobs", files=[MODEL, DATA, ("data", ("b.R", "a <- 1\nb <- c(1,"))]), 422)
    assert (fault["source"], fault["line"]) == ("b.R", 2)


def test_faults_in_the_form_itself(client):
    for fields, cause in [
        ({"chains": "4"}, "options"),
        ({"options": "{"}, "not JSON"),
        ({"options": "[]"}, "object"),
        ({"options": '{"model": "x"}'}, "twice"),
        ({"options": '{"chians": 4}'}, "chians"),
    ]:
        assert cause in problem(client.post("/v1/jobs", files=[MODEL, DATA], data=fields), 422)["detail"]

    whole = client.build_request("POST", "/v1/jobs", files=[MODEL, DATA])
    kind = {"Content-Type": whole.headers["content-type"]}
    assert (
        "cut short"
        in problem(client.post("/v1/jobs", content=whole.read()[:-50], headers=kind), 400)["detail"]
    )
    problem(client.post("/v1/jobs", content=b"x", headers={"Content-Type": "multipart/form-data"}), 400)
    problem(client.post("/v1/jobs", content=NORMAL["model"], headers={"Content-Type": "text/plain"}), 415)


def test_json_is_recognised_under_curl_s_default_content_type(client):
    kind = {"Content-Type": "application/x-www-form-urlencoded"}
    assert client.post("/v1/jobs", content=json.dumps(NORMAL), headers=kind).status_code == 202
    assert "line 1" in problem(client.post("/v1/jobs", content="{,}", headers=kind), 400)["detail"]
