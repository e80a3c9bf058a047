"""The `steptune` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys

import typer

from app.cli import keys, serve, worker
from sampler.errors import SteptuneError

cli = typer.Typer(
    help="Tune and run Metropolis samplers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(serve.serve)
cli.command()(worker.worker)
cli.add_typer(keys.commands, name="keys")


def main() -> None:
    try:
        cli()
    except SteptuneError as error:
        print(f"steptune: {error}", file=sys.stderr)
        raise SystemExit(1) from None
