"""Jobs as the API sees them, with no worker."""

from tests.support.api import NORMAL, problem, submit


def test_a_job_is_queued_cancelled_extended_and_deleted(any_client):
    path = submit(any_client, name="first", seed=2**63 - 1)
    job = any_client.get(path).json()
    expected = {
        "status": "queued",
        "name": "first",
        "chains": 16,
        "scalars": 2,
        "draws": 0,
        "seed": 2**63 - 1,
    }
    assert {field: job[field] for field in expected} == expected
    assert job["created_at"].endswith("Z")
    assert "queued" in problem(any_client.get(f"{path}/tuning"), 409)["detail"]
    problem(any_client.post(f"{path}/extend", json={"draws": 5}), 409)
    problem(any_client.post("/v1/jobs", json=NORMAL | {"start_from": job["id"]}), 409)

    cancelled = any_client.post(f"{path}/cancel").json()
    assert cancelled["status"] == "cancelled"
    assert any_client.post(f"{path}/cancel").json() == cancelled

    for _ in range(2):
        extended = any_client.post(f"{path}/extend", json={"draws": 5}, headers={"Idempotency-Key": "more"})
        assert (extended.status_code, extended.json()["status"]) == (202, "queued")
    assert any_client.get(f"{path}/request").json()["draws"] == 5

    assert any_client.delete(path).status_code == 204
    problem(any_client.get(path), 404)


def test_the_list_is_paged_newest_first_and_keeps_its_place(any_client):
    paths = [submit(any_client, name=str(number)) for number in range(5)]
    any_client.post(f"{paths[1]}/cancel")

    def page(**query):
        body = any_client.get("/v1/jobs", params=query).json()
        return "".join(job["name"] for job in body["items"]), body["total"], body["next"]

    names, total, cursor = page(limit=2)
    assert (names, total) == ("43", 5)
    any_client.delete(paths[3])
    submit(any_client, name="5")
    assert page(limit=3, cursor=cursor) == ("210", 5, None)
    assert page(status="cancelled") == ("1", 1, None)


def test_a_request_comes_back_ready_to_post_again(client):
    moves = [{"kind": "shift", "groups": [["mu"]]}]
    body = NORMAL | {
        "inits": {"mu": 1},
        "thin": 2,
        "monitor": ["mu"],
        "tuning": {"cycles": 1, "moves": moves},
    }
    path = submit(client, **body)
    again = client.get(f"{path}/request").json()
    assert again == body | {"seed": client.get(path).json()["seed"]}
    assert client.get(f"{submit(client, **again)}/request").json() == again


REFUSALS = [
    ({"chians": 4}, "chians: there is no such field"),
    ({"tuning": {"levels": 0}}, "tuning.levels"),
    ({"model": None}, "either `model`"),
    ({"model_id": "0" * 32}, "either `model`"),
    ({"monitor": ["sigma"]}, "sigma"),
    ({"inits": {"tau": -1}}, "tau"),
    ({"data": {"N": 6, "y": "six"}}, "y"),
    ({"draws": 10**9}, "STEPTUNE_MAX_JOB_BYTES"),
]


def test_what_can_be_known_is_refused_at_post(client):
    for fields, cause in REFUSALS:
        assert cause in problem(client.post("/v1/jobs", json=NORMAL | fields), 422)["detail"], fields
    assert client.get("/v1/jobs").json()["total"] == 0


def test_ordinary_use_is_within_the_limits(client):
    submit(client, draws=1_000_000)


def test_the_queue_has_a_limit_for_each_key(make_client, database_url):
    client = make_client(database=database_url, max_queued_jobs=1)
    first = submit(client)
    assert "STEPTUNE_MAX_QUEUED_JOBS" in problem(client.post("/v1/jobs", json=NORMAL), 429)["detail"]
    client.post(f"{first}/cancel")
    submit(client)
    problem(client.post(f"{first}/extend", json={"draws": 1}), 429)


def test_stored_bytes_bound_a_job_and_its_extension(make_client):
    client = make_client(max_job_bytes=1000 * 16 * 2 * 8)
    path = submit(client, draws=1000)
    client.post(f"{path}/cancel")
    assert (
        "at most 1,000 draws" in problem(client.post(f"{path}/extend", json={"draws": 1001}), 422)["detail"]
    )
    assert client.get(path).json()["status"] == "cancelled"
