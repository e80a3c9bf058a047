"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from app.config import Config, is_loopback
from app.database.engine import open_database
from app.database.migrate import migrate
from app.errors import StartupError
from app.keys.store import list_keys
from app.operations.routes import router as operations
from app.web.guard import Guard
from app.web.openapi import complete_openapi
from app.web.problems import answer_with_problems

ROUTERS = [
    operations,
]


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return complete_openapi(self)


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

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        database.dispose()

    app = _Api(
        title="steptune",
        version=version("steptune"),
        summary="BUGS models or acceptance counts in; tuned step sizes and traces out.",
        docs_url=None,  # FastAPI's pages load from a CDN, so the dashboard serves /docs.
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.config, app.state.database = config, database
    for router in ROUTERS:
        app.include_router(router)
    answer_with_problems(app)
    app.add_middleware(Guard, config=config, database=database)
    if config.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=config.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Content-Disposition", "ETag", "Location", "Retry-After"],
        )
    return app
