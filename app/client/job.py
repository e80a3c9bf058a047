"""A job on a service: waiting for it, and reading what it made."""

import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import numpy as np

from app.client.errors import JobError, JobWarning
from app.client.files import replacing
from app.client.progress import progress_bars
from app.client.transport import Document, Transport
from sampler.arrays import Floats

_FIRST_POLL, _SLOWEST_POLL = 0.02, 0.5


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='').replace('.', '%2E')}"


class Job:
    """`state` is the service's last word on the job: `status`, `progress`, `seed`, `warnings` and more.

    The methods that read draws take names such as `mu` or `b[1:3]`, by default all, and the options of
    the trace route: `chain`, `after`, `until` and `every`.
    """

    def __init__(self, transport: Transport, state: Document) -> None:
        self._transport = transport
        self.state = state
        self.id: str = state["id"]
        self._path = job_path(self.id)

    def __repr__(self) -> str:
        return f"<Job {self.id}: {self.status}, {self.state['chains']} chains of {self.state['draws']} draws>"

    @property
    def status(self) -> str:
        return str(self.state["status"])

    def refresh(self) -> Self:
        self.state = self._transport.document("GET", self._path)
        return self

    def watch(self) -> Iterator[Document]:
        """The job's state, again and again, up to and including its last."""
        pause = _FIRST_POLL
        yield self.refresh().state
        while self.status in ("queued", "running"):
            time.sleep(pause)
            pause = min(1.2 * pause, _SLOWEST_POLL)
            yield self.refresh().state

    def wait(
        self, *, timeout: float | None = None, progress: bool | Callable[[Document], object] = True
    ) -> Self:
        """Wait for success, and pass on the job's warnings. The job outlives a timeout or an interrupt.

        `progress` draws bars in a terminal or notebook, or is a function that is given each `state`.
        """
        began = time.monotonic()
        with progress_bars(enabled=progress is True) as show:
            for state in self.watch():
                show(state["progress"])
                if callable(progress):
                    progress(state)
                if timeout is not None and time.monotonic() - began > timeout and not state["finished_at"]:
                    raise TimeoutError(
                        f"Job {self.id} is still {self.status} after {timeout:g} s. It goes on."
                    )
        if self.status == "cancelled":
            raise JobError(f"Job {self.id} was cancelled.", self.id)
        if self.status == "failed":
            raise JobError(f"Job {self.id} failed: {self.state['error']['detail']}", self.id)
        for warning in self.state["warnings"]:
            warnings.warn(warning["message"], JobWarning, stacklevel=2)
        return self

    def cancel(self) -> Self:
        """Stop the job, and keep its draws so far."""
        self.state = self._transport.document("POST", f"{self._path}/cancel")
        return self

    def extend(self, draws: int) -> Self:
        """Queue a job that has ended for this many more draws on each chain."""
        self.state = self._transport.document("POST", f"{self._path}/extend", json={"draws": int(draws)})
        return self

    def delete(self) -> None:
        self._transport.send("DELETE", self._path)

    def tuning(self) -> Document:
        """The tuning report. Its `steps` give each step's size, trials, verdict and acceptance rate."""
        return self._transport.document("GET", f"{self._path}/tuning")

    def summary(self, *variables: str) -> list[Document]:
        """A row for each scalar, as `pandas.DataFrame` takes them."""
        found = self._transport.document("GET", f"{self._path}/summary", params={"variable": variables})
        return list(found["variables"])

    def draws(self, *variables: str, **selection: Any) -> dict[str, Floats]:
        """An array for each variable, shaped (chain, draw, ...)."""
        query = {**selection, "variable": variables, "format": "npz"}
        with tempfile.TemporaryFile() as file:
            self._transport.send("GET", f"{self._path}/trace", params=query, into=file)
            file.seek(0)
            with np.load(file) as arrays:
                return dict(arrays)

    def save(self, path: str | os.PathLike[str], *variables: str, **selection: Any) -> None:
        """Write the draws in the format of the suffix: .nc (ArviZ), .npz, .csv, .json or .zip (CODA)."""
        from app.traces.formats import format_of

        query = {**selection, "variable": variables, "format": format_of(Path(path))}
        with replacing(Path(path)) as file:
            self._transport.send("GET", f"{self._path}/trace", params=query, into=file)

    def to_arviz(self, *variables: str, **selection: Any) -> Any:
        """An `xarray.DataTree` with the groups `posterior`, `observed_data` and `tuning`."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_arviz() needs xarray, which comes with ArviZ: pip install arviz") from None
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "trace.nc"), *variables, **selection)
            with xarray.open_datatree(path, engine="h5netcdf") as tree:
                return tree.load()
