from tests.support.api import problem


def test_an_unknown_path_or_method_is_a_problem(client):
    assert "/docs" in problem(client.get("/v1/nothing"), 404)["detail"]
    response = client.put("/v1/jobs")
    problem(response, 405)
    assert response.headers["allow"] == "GET, POST"


def test_a_bad_parameter_is_named(client):
    assert "limit" in problem(client.get("/v1/jobs?limit=0"), 422)["detail"]
    assert "status" in problem(client.get("/v1/jobs?status=lost"), 422)["detail"]


def test_any_text_as_an_id_is_just_not_found(any_client):
    for text in "%00", "%ED%A0%80", "'%20OR%201=1", "a" * 5000:
        problem(any_client.get(f"/v1/jobs/{text}"), 404)
        problem(any_client.delete(f"/v1/models/{text}"), 404)


def test_a_fault_in_the_service_shows_nothing_of_its_cause(client, monkeypatch, caplog):
    monkeypatch.setattr("app.jobs.store.get_job", lambda *_: {}["secret"])
    assert "secret" not in problem(client.get("/v1/jobs/x"), 500)["detail"]
    assert "secret" in caplog.text
