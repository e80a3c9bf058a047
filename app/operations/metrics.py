"""Prometheus metrics. Requests are counted by each process; jobs and workers are read from the database."""

import logging
import time
from collections.abc import Iterator
from typing import get_args

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.config import Config
from app.database.tables import jobs
from app.database.types import now
from app.jobs.schemas import Status
from app.worker.recovery import live_workers

log = logging.getLogger(__name__)


class _Jobs(Collector):
    def __init__(self, config: Config, database: sa.Engine) -> None:
        self._config, self._database = config, database

    def collect(self) -> Iterator[Metric]:
        column = jobs.c
        totals = sa.select(column.status, sa.func.count(), sa.func.sum(column.stored_bytes)).group_by(
            column.status
        )
        with self._database.connect() as connection:
            rows = connection.execute(totals).all()
            oldest = connection.scalar(sa.select(sa.func.min(column.queued_at)).filter_by(status="queued"))
            workers = live_workers(connection, self._config.takeover_seconds)
        counts = {status: count for status, count, _ in rows}
        by_status = GaugeMetricFamily("steptune_jobs", "Jobs in the database.", labels=["status"])
        for status in get_args(Status):
            by_status.add_metric([status], counts.get(status, 0))
        yield by_status
        yield GaugeMetricFamily("steptune_stored_bytes", "Of all traces.", float(sum(row[2] for row in rows)))
        wait = 0 if oldest is None else (now() - oldest).total_seconds()
        yield GaugeMetricFamily("steptune_queue_wait_seconds", "Of the job that has waited longest.", wait)
        yield GaugeMetricFamily("steptune_workers", "Workers with a live heartbeat.", len(workers))


def new_registry(config: Config, database: sa.Engine) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Jobs(config, database))
    return registry


class RequestMetrics:
    """Middleware that times each request to the start of its answer, since some answers stream for long."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        labels = ["method", "route", "status"]
        self._seconds = Histogram("steptune_request_seconds", "Time to answer.", labels, registry=registry)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                seconds, status = time.perf_counter() - began, message["status"]
                # Labels come from fixed sets, or a client could make up series without end.
                method = scope["method"] if scope["method"] in ("GET", "POST", "DELETE") else "other"
                self._seconds.labels(method, getattr(scope.get("route"), "path", "none"), status).observe(
                    seconds
                )
                log.debug("Request", extra={"method": method, "path": scope["path"], "status": status})
            await send(message)

        await self._app(scope, receive, timed)
