import io

import numpy as np
import pytest

from app.traces.schemas import Trace
from tests.support.api import problem
from tests.support.stored_traces import add_draws, add_job, end_job
from tests.support.traces import NAMES, autocorrelated

VALUES = autocorrelated()


@pytest.fixture
def database(client):
    return client.app.state.database


@pytest.fixture
def job_id(database):
    job_id = add_job(database, 4)
    add_draws(database, job_id, VALUES, [0, 7, 100])
    return job_id


def read(client, job_id, **query):
    response = client.get(f"/v1/jobs/{job_id}/trace", params=query)
    assert response.status_code == 200, response.text
    return Trace.model_validate_json(response.content)


def test_variables_elements_chains_and_draws_are_chosen(client, job_id):
    trace = read(
        client, job_id, variable=["S[2,3]", "mu,beta.x[2:3]"], chain="4,2", after=5, until=20, every=5
    )
    assert [variable.name for variable in trace.variables] == ["S[2,3]", "mu", "beta.x[2]", "beta.x[3]"]
    assert (trace.chains, trace.first, trace.every) == ([4, 2], 6, 5)
    assert [variable.values for variable in trace.variables] == VALUES[[6, 0, 2, 3]][
        :, [3, 1], 5:20:5
    ].tolist()


@pytest.mark.parametrize("every", [1, 7])
def test_a_cursor_gives_each_draw_once_while_the_job_runs(client, database, every):
    job_id, cursor, seen = add_job(database, 4), 0, []
    for cuts in [0], [0, 10], [10], [10, 12], [12, 90, 200]:
        add_draws(database, job_id, VALUES, cuts)
        trace = read(client, job_id, variable="mu", after=cursor, every=every)
        cursor, seen = trace.cursor, seen + trace.variables[0].values[2]
    assert seen == VALUES[0, 2, ::every].tolist()


def test_points_come_with_their_draw_numbers(client, job_id):
    (variable,) = read(client, job_id, variable="S[1,2]", chain=3, after=10, points=8).variables
    (draws,), (values,) = variable.draws, variable.values
    assert len(draws) == 8
    assert values == VALUES[5, 2, np.subtract(draws, 1)].tolist()
    assert max(values) == VALUES[5, 2, 10:100].max()
    assert read(client, job_id, variable="mu", after=100, points=8).variables[0].values == [[]] * 4


def test_a_file_has_a_name_and_a_cursor(client, job_id):
    response = client.get(f"/v1/jobs/{job_id}/trace?format=npz&variable=beta.x&variable=S[1,2]")
    assert response.headers["content-disposition"] == f'attachment; filename="trace-{job_id}.npz"'
    assert response.headers["steptune-cursor"] == "100"
    with np.load(io.BytesIO(response.content)) as arrays:
        np.testing.assert_array_equal(arrays["beta.x"], np.moveaxis(VALUES[1:4, :, :100], 0, -1))
        np.testing.assert_array_equal(arrays["S[1,2]"], VALUES[5, :, :100])


@pytest.mark.parametrize("route", ["trace", "summary"])
def test_an_etag_holds_from_the_end_of_a_job_until_it_is_extended(client, database, job_id, route):
    path = f"/v1/jobs/{job_id}/{route}"
    assert "etag" not in client.get(path).headers
    end_job(database, job_id)
    held = {"If-None-Match": f'"other", {client.get(path).headers["etag"]}'}
    assert client.get(path, headers=held).status_code == 304
    add_draws(database, job_id, VALUES, [100, 120])
    end_job(database, job_id)
    assert client.get(path, headers=held).status_code == 200


def test_bad_queries_are_explained(client, job_id):
    for query, cause in {
        "variable=muu": "Did you mean mu",
        "chain=5": "chains 1 to 4",
        "chain=0": "chain",
        "points=100&format=csv": "gives JSON",
        "points=100&every=2": "every",
        "format=xml": "'netcdf'",
        "variables=mu": "no such field",
        f"after={10**30}": "after",
    }.items():
        assert cause in problem(client.get(f"/v1/jobs/{job_id}/trace?{query}"), 422)["detail"]


def test_the_layout_names_what_is_stored(client, job_id):
    variables = client.get(f"/v1/jobs/{job_id}/trace/layout").json()["variables"]
    assert [(v["name"], v["shape"]) for v in variables] == [("mu", []), ("beta.x", [3]), ("S", [2, 3])]
    assert [name for variable in variables for name in variable["scalars"]] == NAMES
