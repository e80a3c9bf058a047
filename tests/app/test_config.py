import inspect
import socket

import pytest

from app.cli.serve import serve
from app.cli.service_options import load_config
from app.cli.worker import worker
from app.config import Config
from app.errors import StartupError
from tests.support.processes import Process, environment


def test_every_flag_is_a_setting():
    for command in serve, worker:
        assert set(inspect.signature(command).parameters) <= set(Config.model_fields)


def test_a_flag_beats_its_variable(monkeypatch):
    for name, value in environment(
        port=1, no_worker="true", max_job_bytes="2GiB", cors_origins="a, b"
    ).items():
        monkeypatch.setenv(name, value)
    config = load_config(port=2, no_worker=None)
    assert (config.port, config.no_worker, config.max_job_bytes, config.cors_origins) == (
        2,
        True,
        2**31,
        ["a", "b"],
    )


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("STEPTUNE_MAX_JOB_MEMORY", "lots")
    with pytest.raises(StartupError, match="STEPTUNE_MAX_JOB_MEMORY"):
        load_config()


def test_a_port_in_use_is_a_message_and_not_a_traceback(sqlite_url):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with Process("serve", port=port, database=sqlite_url) as process:
            assert process.popen.wait(timeout=90) == 1
            assert f"Cannot listen on 127.0.0.1, port {port}" in process.log
            assert "Traceback" not in process.log
