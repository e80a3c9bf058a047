"""A worker: DBOS's queue threads, a heartbeat and the chores. A process can have only one."""

import contextlib
import logging
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable

from dbos import DBOS, DBOSPortableJSONSerializer
from sqlalchemy.exc import SQLAlchemyError

from app.children.pool import Children
from app.config import Config
from app.database.engine import database_trouble, move_log, open_database
from app.database.tables import workers
from app.jobs.queue import APPLICATION, QUEUE, WORKFLOW, WORKFLOW_VERSION, JobQueue
from app.worker.recovery import beat, take_over
from app.worker.supervisor import Supervisor
from app.worker.tidying import expire, forget_workflows

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25  # For jobs that another process accepted.
_BEATS_PER_TAKEOVER = 5
_STOP_SECONDS = 5
_SHORT_JOB_SECONDS = 3


class Worker:
    def __init__(self, config: Config, children: Children) -> None:
        # Never reused: a worker that shared an id with a live one would run its jobs a second time.
        self.id = f"{socket.gethostname()[:40]}-{secrets.token_hex(6)}"
        self._config = config
        self._database = open_database(config.database, worker_id=self.id)
        self._queue = JobQueue(self._database)
        self._queue.wake = self.wake
        self._stopping = threading.Event()
        self._supervisor = Supervisor(config, self._database, self._queue, children, self.id, self._stopping)
        self._attempts: dict[tuple[str, int], float] = {}  # When each began.
        self._chores: list[threading.Thread] = []
        self._last_beat = time.monotonic()
        self._judge_from = 0.0

    def start(self) -> None:
        self._beat()
        self._queue.client.register_queue(
            QUEUE, worker_concurrency=self._config.concurrency, polling_interval_sec=_POLL_SECONDS
        )
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": WORKFLOW_VERSION,
                "executor_id": self.id,
                "system_database_url": self._database.url.render_as_string(hide_password=False),
                "system_database_engine": self._database,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.step(
            name="attempt",
            retries_allowed=True,
            max_attempts=sys.maxsize,
            backoff_rate=1,
            should_retry=self._is_passing,
        )
        def run_attempt(job_id: str, attempt: int) -> None:
            self._run_attempt(job_id, attempt)

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def run_job(job_id: str, attempt: int) -> None:
            run_attempt(job_id, attempt)

        DBOS.launch()
        interval = self._config.takeover_seconds / _BEATS_PER_TAKEOVER
        self._repeat(self._beat, interval)
        self._repeat(self._take_over, interval)
        self._repeat(self._move_log, 1)
        self._repeat(self._tidy, self._config.takeover_seconds)
        log.info("Worker started", extra={"worker_id": self.id})

    def wake(self) -> None:
        """Look at the queue now."""
        if not self._stopping.is_set():
            DBOS.wake_queue(QUEUE)

    def stop(self) -> None:
        """Leave every running job at a checkpoint and on the queue."""
        self._stopping.set()
        deadline = time.monotonic() + _STOP_SECONDS
        while self._attempts and time.monotonic() < deadline:
            time.sleep(0.02)
        for chore in self._chores:
            chore.join(max(0, deadline - time.monotonic()))
        with contextlib.suppress(SQLAlchemyError), self._database.begin() as connection:
            connection.execute(workers.delete().filter_by(id=self.id))
        DBOS.destroy(destroy_registry=True)
        self._database.dispose()
        log.info("Worker stopped", extra={"worker_id": self.id})

    def _run_attempt(self, job_id: str, attempt: int) -> None:
        self._attempts[job_id, attempt] = time.monotonic()
        try:
            self._supervisor.run_attempt(job_id, attempt)
        finally:
            del self._attempts[job_id, attempt]
            # DBOS frees the slot only after it has recorded the step, and then waits for its next poll.
            for delay in (0.01, 0.05):
                threading.Timer(delay, self.wake).start()

    def _is_passing(self, error: BaseException) -> bool:
        return database_trouble(error) is not None and not self._stopping.is_set()

    def _repeat(self, chore: Callable[[], None], interval: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    chore()
                except Exception as error:
                    if database_trouble(error) is None:
                        log.exception("A worker's chore failed")
                self._stopping.wait(interval)

        self._chores.append(threading.Thread(target=loop, name=chore.__name__, daemon=True))
        self._chores[-1].start()

    def _beat(self) -> None:
        with self._database.begin() as connection:
            beat(connection, self.id)
        if self._is_cut_off():
            self._judge_from = time.monotonic() + self._config.takeover_seconds / 2
        self._last_beat = time.monotonic()

    def _is_cut_off(self) -> bool:
        return time.monotonic() - self._last_beat > self._config.takeover_seconds / 2

    def _take_over(self) -> None:
        # After the database has been away every heartbeat is old, so the others get time to beat again.
        if not self._is_cut_off() and time.monotonic() >= self._judge_from:
            take_over(self._database, self._queue, self._config.takeover_seconds)

    def _move_log(self) -> None:
        """The copying costs as much as the first writing, so it waits for short jobs to end."""
        began = list(self._attempts.values())
        if not began or time.monotonic() - min(began) > _SHORT_JOB_SECONDS:
            move_log(self._database)

    def _tidy(self) -> None:
        expire(self._database, self._config)
        forget_workflows(self._database, self._queue)
