"""The web application."""

import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.cors import CORSMiddleware

from app.assessment.routes import router as assessment
from app.children.pool import Children
from app.config import Config, is_loopback
from app.dashboard.routes import router as dashboard
from app.database.engine import open_database
from app.database.migrate import migrate
from app.designs.routes import router as designs
from app.errors import StartupError
from app.fits.routes import router as fits
from app.jobs.queue import JobQueue
from app.jobs.routes import router as jobs
from app.jobs.tuning import router as tuning
from app.keys.store import list_keys
from app.models.routes import router as models
from app.operations.metrics import RequestMetrics, new_registry
from app.operations.routes import router as operations
from app.traces.routes import router as traces
from app.tuners.routes import router as tuners
from app.web.guard import Guard
from app.web.openapi import complete_openapi
from app.web.problems import answer_with_problems
from app.web.sharing import SharedReads
from app.web.work import Workshop
from app.worker.worker import Worker
from sampler.release import release

ROUTERS = [
    tuners,
    fits,
    designs,
    models,
    jobs,
    tuning,
    traces,
    assessment,
    dashboard,
    operations,
]


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return complete_openapi(self)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    state = app.state
    state.workshop = Workshop(state.config, state.children)
    state.children.start()
    threading.Thread(target=state.children.warm_up, name="warm-up", daemon=True).start()
    worker = None if state.config.no_worker else Worker(state.config, state.children)
    if worker is not None:
        await run_in_threadpool(worker.start)
        state.queue.wake = worker.wake
    yield
    if worker is not None:
        await run_in_threadpool(worker.stop)
    state.children.close()
    state.database.dispose()


def create_app(config: Config) -> FastAPI:
    """Migrate the database and build the application."""
    database = open_database(config.database)
    migrate(database)
    with database.connect() as connection:
        if not is_loopback(config.host) and all(key.revoked_at for key in list_keys(connection)):
            raise StartupError(
                f"Other machines can reach {config.host}, so the service needs an API key. "
                "Make one with `steptune keys create NAME`, or serve on 127.0.0.1."
            )

    app = _Api(
        title="steptune",
        version=release(),
        summary="BUGS models or acceptance counts in; tuned step sizes and traces out.",
        docs_url=None,  # FastAPI's pages load from a CDN, so the dashboard serves /docs.
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.config, app.state.database = config, database
    app.state.queue, app.state.children = JobQueue(database), Children(config)
    app.state.reads = SharedReads()
    app.state.metrics = new_registry(config, database)
    for router in ROUTERS:
        app.include_router(router)
    answer_with_problems(app)
    app.add_middleware(Guard, config=config, database=database)
    app.add_middleware(RequestMetrics, registry=app.state.metrics)
    if config.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=config.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Content-Disposition", "ETag", "Location", "Retry-After", "Steptune-Cursor"],
        )
    return app
