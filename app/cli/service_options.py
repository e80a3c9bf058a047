"""The flags that `serve`, `worker` and `keys` share. A flag left out is read from the environment."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from app.config import Config

Database = Annotated[
    str | None,
    typer.Option(metavar="URL", help="A SQLite or PostgreSQL URL.", show_default="sqlite:///steptune.db"),
]
Concurrency = Annotated[int | None, typer.Option(help="Jobs that the worker runs at once.", show_default="2")]
LogFormat = Annotated[str | None, typer.Option(metavar="text|json", show_default="text")]


def load_config(**flags: object) -> "Config":
    from pydantic import ValidationError

    from app.config import Config
    from app.errors import StartupError

    try:
        return Config.model_validate({name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = [f"STEPTUNE_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors()]
        raise StartupError(f"A flag or setting is wrong. {'; '.join(faults)}.") from None
