import json

import pytest

from app.database.engine import open_database
from tests.support.api import problem
from tests.support.stored_traces import add_draws, add_job, delete_job, end_job
from tests.support.traces import autocorrelated


def events(response):
    lines = (line for line in response.iter_lines() if line.startswith(("event", "data")))
    for name, data in zip(lines, lines, strict=True):
        yield name.removeprefix("event: "), json.loads(data.removeprefix("data: "))


@pytest.fixture
def database(service):
    engine = open_database(service.database)
    yield engine
    engine.dispose()


def test_each_change_arrives_and_then_the_end(service, database):
    job_id = add_job(database, 4)
    with service.client.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = events(response)
        assert next(stream) == ("job", service.client.get(f"/v1/jobs/{job_id}").json())
        add_draws(database, job_id, autocorrelated(), [0, 50])
        assert next(stream)[1]["draws"] == 50
        end_job(database, job_id, "cancelled")
        assert [(name, data["status"]) for name, data in stream] == [
            ("job", "cancelled"),
            ("end", "cancelled"),
        ]


def test_deleting_the_job_ends_the_stream(service, database):
    job_id = add_job(database, 4)
    with service.client.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        stream = events(response)
        next(stream)
        delete_job(database, job_id)
        assert list(stream) == [("end", {"status": "deleted"})]
    problem(service.client.get(f"/v1/jobs/{job_id}/events"), 404)
