"""The client against a real service, through a proxy that fails on purpose."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from numpy.testing import assert_array_equal

from app.client import Client, ServiceError
from sampler.errors import SettingsError
from tests.support.api import NORMAL
from tests.support.processes import free_port


class Flaky(BaseHTTPRequestHandler):
    """Takes its next fault from `server.faults`: a status to answer, or how to lose the real answer."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(self.headers)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int):
            return self.send_error(fault)
        headers = {
            name: value for name, value in self.headers.items() if name in ("Content-Type", "Idempotency-Key")
        }
        answer = self.server.service.request(self.command, self.path, content=body, headers=headers)
        if fault != "lose":
            self.send_response(answer.status_code)
            self.send_header("Content-Length", str(len(answer.content)))
            self.end_headers()
            self.wfile.write(answer.content[: len(answer.content) // 2] if fault == "cut" else answer.content)
        return None

    do_GET = do_POST = do_DELETE = relay


@pytest.fixture
def proxy(service):
    with HTTPServer(("127.0.0.1", 0), Flaky) as server:
        server.service, server.faults, server.seen = service.client, [], []
        server.url = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.filterwarnings("ignore::app.client.JobWarning")
def test_lost_answers_neither_lose_nor_double_anything(proxy):
    with Client(proxy.url) as client:
        proxy.faults += ["lose", 503, "cut"]
        job = client.sample(**NORMAL, name="only once", draws=100)
        assert [each.id for each in client.jobs() if each.state["name"] == "only once"] == [job.id]
        proxy.faults += ["lose"]
        assert job.extend(10).wait().state["draws"] == 110
        whole = job.draws()["mu"]
        proxy.faults += ["cut"]
        assert_array_equal(job.draws()["mu"], whole)
        proxy.faults += ["lose"]
        job.delete()
    assert not proxy.faults


def test_retrying_ends(proxy):
    proxy.faults += [503] * 100
    with Client(proxy.url, retry_seconds=0.3) as client, pytest.raises(ServiceError) as caught:
        client.design()
    assert caught.value.status == 503


def test_a_lasting_refusal_is_not_repeated_and_the_key_is_sent(proxy, monkeypatch):
    monkeypatch.setenv("STEPTUNE_KEY", "secret\n")
    proxy.faults += [404]
    with Client(proxy.url) as client, pytest.raises(ServiceError, match="not as steptune does"):
        client.design()
    assert [headers["Authorization"] for headers in proxy.seen] == ["Bearer secret"]


def test_a_service_that_is_not_there():
    with Client(f"127.0.0.1:{free_port()}", retry_seconds=0) as client:
        with pytest.raises(ServiceError, match="steptune serve") as caught:
            client.design()
        assert caught.value.status is None


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "127.0.0.1:port", "127.0.0.1:99999"])
def test_an_address_that_is_none(url):
    with pytest.raises(SettingsError, match="not a service's address"):
        Client(url)
