"""`steptune serve`"""

from typing import Annotated

import typer

from app.children.zygote import for_good, start_zygote
from app.cli.service_options import Concurrency, Database, LogFormat, load_config


def serve(
    host: Annotated[
        str | None, typer.Option(help="Any address but loopback needs API keys.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(show_default="8000")] = None,
    database: Database = None,
    no_worker: Annotated[bool, typer.Option("--no-worker", help="Leave jobs to `steptune worker`.")] = False,
    concurrency: Concurrency = None,
    log_format: LogFormat = None,
) -> None:
    """Migrate the database, then run the API, the dashboard and a worker.

    Every flag is also a variable, such as STEPTUNE_PORT. docs/deployment.md lists more settings.
    """
    config = load_config(
        host=host,
        port=port,
        database=database,
        no_worker=no_worker or None,
        concurrency=concurrency,
        log_format=log_format,
    )
    start_zygote()  # Its imports and ours then take a core each.
    with for_good():
        from app.server import run_server

    run_server(config)
