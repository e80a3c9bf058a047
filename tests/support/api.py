"""Short ways to say common things to the API."""

from app.database.engine import open_database
from app.keys.store import create_key
from tests.support.processes import wait_until

NORMAL = {
    "model": """model {
  for (i in 1:N) { y[i] ~ dnorm(mu, tau) }
  mu ~ dnorm(0, 0.01)
  tau ~ dgamma(2, 1)
}""",
    "data": {"N": 6, "y": [1.2, 0.4, 2.1, 1.7, 0.9, 1.5]},
}
TRIALS = {"trials": [{"name": "mu", "step_size": 1, "attempts": 50, "accepted": 20}]}


def problem(response, status):
    """The body of a response that must be a problem with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()


def submit(client, **fields):
    """Post a job, by default of the model NORMAL, and return its path."""
    response = client.post(
        "/v1/jobs", json=fields if {"model", "model_id"} & set(fields) else NORMAL | fields
    )
    assert response.status_code == 202, response.text
    return response.headers["location"]


def wait_for(client, path, condition):
    """The job, once `condition(job)` holds. It is an error for the job to end first."""

    def reached():
        job = client.get(path).json()
        if condition(job):
            return job
        assert job["status"] in ("queued", "running"), job
        return None

    return wait_until(reached)


def finish(client, path, status="succeeded"):
    return wait_for(client, path, lambda job: job["status"] == status)


def run_job(client, **fields):
    """Post a job, wait for it to succeed, and return its path."""
    path = submit(client, **fields)
    finish(client, path)
    return path


def new_key(database, name):
    """The headers of a new API key, in a database that has been migrated."""
    engine = open_database(database)
    with engine.begin() as connection:
        secret = create_key(connection, name)
    engine.dispose()
    return {"Authorization": f"Bearer {secret}"}
