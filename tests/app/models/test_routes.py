from tests.support.api import NORMAL, problem, submit


def test_a_model_is_checked_stored_listed_and_deleted(any_client):
    body = NORMAL | {"name": "<b>\0é", "model": NORMAL["model"] + " # \0 é"}
    response = any_client.post("/v1/models", json=body)
    assert response.status_code == 201
    model = any_client.get(response.headers["location"]).json()
    assert model == response.json()
    assert (model["name"], model["model"]) == (body["name"], body["model"])
    assert {"name": "y", "shape": [6], "kind": "observed", "unobserved": 0} in model["variables"]
    assert [item["id"] for item in any_client.get("/v1/models").json()["items"]] == [model["id"]]

    job = submit(any_client, model_id=model["id"])
    assert any_client.delete(response.headers["location"]).status_code == 204
    problem(any_client.get(response.headers["location"]), 404)
    assert any_client.get(f"{job}/request").json()["data"] == NORMAL["data"]


def test_a_job_s_own_data_replaces_the_stored_model_s(client):
    model_id = client.post("/v1/models", json=NORMAL).json()["id"]
    data = {"N": 2, "y": [1, None]}
    job = submit(client, model_id=model_id, data=data)
    assert client.get(job).json()["model_id"] == model_id
    assert client.get(f"{job}/request").json()["data"] == data


def test_a_model_can_be_stored_ahead_of_its_data(client):
    model = client.post("/v1/models", json={"model": NORMAL["model"]}).json()
    assert [warning["code"] for warning in model["warnings"]] == ["needs_data"]
    assert "N" in problem(client.post("/v1/jobs", json={"model_id": model["id"]}), 422)["detail"]
    submit(client, model_id=model["id"], data=NORMAL["data"])
    problem(client.post("/v1/models", json=NORMAL | {"data": {"y": [1]}}), 422)


def test_a_fault_has_its_line_and_column(client):
    fault = problem(client.post("/v1/models", json={"model": "model {\n  mu ~ dnrom(0, 1)\n}"}), 422)
    assert (fault["source"], fault["line"], fault["column"]) == ("model", 2, 8)
    assert "dnorm" in fault["detail"]
    assert client.get("/v1/models").json()["total"] == 0
