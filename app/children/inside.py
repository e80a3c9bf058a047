"""The life of a child: run the tasks that come down a pipe, and die with the parent."""

import logging
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.config import Config
from app.database.engine import database_trouble, open_database
from app.logs import configure_logging
from sampler.errors import LimitError, SteptuneError

log = logging.getLogger(__name__)

STOP = "stop"
stop_requested = threading.Event()  # A long task looks at this between its turns.

_NICENESS = 5  # Requests stay quick while every core samples.
_MOST_BYTES_KEPT = 2**30


class OutOfMemoryError(LimitError):
    """A task went over the cap on memory."""


class TaskError(SteptuneError):
    """A task met a fault in the program, and logged it."""


@cache
def child_database(url: str, worker_id: str | None = None) -> sa.Engine:
    return open_database(url, worker_id=worker_id)


def _private_bytes() -> int:
    """What RLIMIT_DATA counts. Only Linux applies that limit to large allocations."""
    if sys.platform != "linux":
        return 0
    return int(Path("/proc/self/statm").read_text().split()[5]) * os.sysconf("SC_PAGE_SIZE")


def _cap_memory(cap: int) -> None:
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (cap if hard < 0 else min(cap, hard), hard))


def _listen(pipe: Connection, tasks: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            message = pipe.recv()
            if message == STOP:
                stop_requested.set()
            else:
                stop_requested.clear()
                tasks.put(message)
            del message
    finally:
        os._exit(0)  # The pipe closes when the parent dies, however it dies.


def _outcome(config: Config, task: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """The task's result, or an error of our own family, which is sure to pickle."""
    try:
        return task(config, *arguments)
    except SteptuneError as error:
        return error.with_traceback(None)
    except MemoryError:
        return OutOfMemoryError(
            f"This needs more than the {config.max_job_memory.human_readable()} of memory that a job may use "
            "(STEPTUNE_MAX_JOB_MEMORY). Use fewer chains, or a smaller model."
        )
    except Exception as error:
        if trouble := database_trouble(error):
            return trouble
        log.exception("A task failed")
        return TaskError(f"steptune failed on this model ({type(error).__name__}). Its log has the cause.")


def serve_tasks(pipe: Connection, config: Config) -> None:
    # A terminal or a service manager signals the whole group, and the parent decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(_NICENESS)
    configure_logging(config)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, tasks), daemon=True).start()
    at_birth = _private_bytes()
    _cap_memory(at_birth + config.max_job_memory)
    while True:
        outcome = _outcome(config, *tasks.get())
        is_bloated = _private_bytes() - at_birth > min(_MOST_BYTES_KEPT, config.max_job_memory // 2)
        pipe.send((outcome, is_bloated or isinstance(outcome, OutOfMemoryError | TaskError)))
        del outcome
