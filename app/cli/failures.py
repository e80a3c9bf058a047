"""Exit codes, and errors as a person or a script wants them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from app.cli.inputs import Input
from app.cli.printing import print_json, printable
from sampler.errors import InputError, ModelError, SteptuneError

if TYPE_CHECKING:
    from pydantic import BaseModel

FAILED, BAD_INPUT, DOUBTFUL, INTERRUPTED = 1, 2, 3, 130

Request = TypeVar("Request", bound="BaseModel")

_EXCERPT_WIDTH = 100


def validated(kind: type[Request], fields: dict[str, Any]) -> Request:
    from pydantic import ValidationError

    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        from app.web.problems import invalid_request

        raise invalid_request(error) from None


class Failures:
    """Set `model` once it is read, and a fault in it is shown with its line."""

    model: Input | None = None


@contextmanager
def reporting(*, as_json: bool) -> Iterator[Failures]:
    failures = Failures()
    try:
        yield failures
    except BrokenPipeError:
        raise  # Typer ends quietly when a reader such as `head` has had enough.
    except (SteptuneError, OSError, MemoryError) as error:
        problem = _problem(error, failures.model)
        print(printable(_for_people(problem, failures.model), keep="\n"), file=sys.stderr)
        if as_json:
            print_json({"error": problem})
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None


def _problem(error: Exception, model: Input | None) -> dict[str, Any]:
    if isinstance(error, MemoryError):
        return {"detail": "There is not enough memory. Monitor fewer nodes, thin, or use --server."}
    if isinstance(error, OSError) and error.filename:
        return {"detail": f"{error.filename}: {error.strerror}."}
    if not isinstance(error, InputError):
        return {"detail": str(error)}
    source = getattr(error, "source", None)
    if model and (source == "model" or isinstance(error, ModelError)):
        source = model.name
    detail = error.message.removeprefix(f"{source}: ")
    return {"detail": detail, "source": source, "line": error.line, "column": error.column}


def _for_people(problem: dict[str, Any], model: Input | None) -> str:
    source, line, column = map(problem.get, ("source", "line", "column"))
    place = ", ".join(filter(None, [source, line and f"line {line}", column and f"column {column}"]))
    message = f"steptune: {place and place + ': '}{problem['detail']}"
    if model and source == model.name and line:
        message += _excerpt(model, line, column or 1)
    return message


def _excerpt(model: Input, line: int, column: int) -> str:
    from sampler.data.text import plain_text

    lines = plain_text(model.content, None, []).split("\n")
    if line > len(lines):
        return ""
    start = max(0, column - _EXCERPT_WIDTH + 20)
    text = lines[line - 1][start : start + _EXCERPT_WIDTH].replace("\t", " ")
    return f"\n{line:>5} | {text}\n{'':>5} | {'^':>{column - start}}"
