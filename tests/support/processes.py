"""The service and its workers as real processes."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

STEPTUNE = [sys.executable, "-m", "app.cli"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, timeout=90, interval=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s"
        time.sleep(interval)
    return value


def environment(**settings):
    """Ours, with these `STEPTUNE_*` settings and no others."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("STEPTUNE_")}
    kept.pop("PYTHONDONTWRITEBYTECODE", None)  # Each of many starts would compile the source anew.
    return kept | {f"STEPTUNE_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    """A steptune command, in a process group of its own."""

    def __init__(self, *arguments, program=STEPTUNE, cwd=None, **settings):
        self._command, self._cwd, self._settings = [*program, *arguments], cwd, settings
        descriptor, name = tempfile.mkstemp(prefix="steptune-", suffix=".log")
        os.close(descriptor)
        self._log = Path(name)
        self.start()

    def start(self):
        with self._log.open("ab") as log:
            self.popen = subprocess.Popen(
                self._command,
                cwd=self._cwd,
                env=environment(**self._settings),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        self.signal_all(signal.SIGKILL)
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        if "PYTEST_VERSION" in os.environ:
            print(self.log[-20_000:])  # pytest shows this when a test fails.
        self._log.unlink()


class Service(Process):
    """`steptune serve` on a free port. `client` speaks to it."""

    def __init__(self, database, **options):
        port = free_port()
        self.database, self.url = database, f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        super().__init__("serve", database=database, port=port, **options)

    def wait_until_ready(self):
        def is_ready():
            assert self.popen.poll() is None, self.log
            with contextlib.suppress(httpx.TransportError):
                return self.client.get("/v1/health").is_success

        wait_until(is_ready, interval=0.05)
        return self

    def __enter__(self):
        try:
            return self.wait_until_ready()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.client.close()
        super().__exit__()
