import threading

from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import problem, submit


def test_health_waits_for_the_compiler(client, service):
    assert service.client.get("/v1/health").json() == {"status": "ok", "workers": 1}
    client.app.state.children.is_warm.wait()
    assert client.get("/v1/health").json() == {"status": "ok", "workers": 0}
    client.app.state.children.is_warm = threading.Event()
    problem(client.get("/v1/health"), 503)


def test_metrics_count_jobs_and_requests_by_route(any_client):
    any_client.post(f"{submit(any_client)}/cancel")
    any_client.get(submit(any_client))
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(any_client.get("/metrics").text)
        for sample in family.samples
    }
    assert [samples["steptune_jobs", status] for status in ("queued", "running", "cancelled")] == [1, 0, 1]
    assert samples["steptune_request_seconds_count", "POST", "/v1/jobs", "202"] == 2
    assert samples["steptune_request_seconds_count", "GET", "/v1/jobs/{job_id}", "200"] == 1
    assert 0 < samples["steptune_queue_wait_seconds",] < 600
    assert samples["steptune_workers",] == 0
