"""`steptune worker`"""

from app.children.zygote import for_good, start_zygote
from app.cli.service_options import Concurrency, Database, LogFormat, load_config


def worker(database: Database = None, concurrency: Concurrency = None, log_format: LogFormat = None) -> None:
    """Run jobs from a database that `steptune serve` also uses. Start as many as you have machines.

    Every flag is also a variable, such as STEPTUNE_DATABASE. docs/deployment.md lists more settings.
    """
    config = load_config(database=database, concurrency=concurrency, log_format=log_format)
    start_zygote()  # Its imports and ours then take a core each.
    with for_good():
        from app.worker.process import run_worker

    run_worker(config)
