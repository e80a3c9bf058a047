"""Reading a multipart/form-data body that is already in memory."""

import io
import math
from typing import NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from app.errors import MalformedError
from sampler.errors import LimitError

_MOST_PARTS = 2000


class Part(NamedTuple):
    name: str
    filename: str | None
    content: bytes


def read_parts(content_type: str, body: bytes) -> list[Part]:
    parts: list[Part] = []
    ended = []

    def add(name: bytes | None, filename: bytes | None, content: bytes) -> None:
        if len(parts) == _MOST_PARTS:
            raise LimitError(f"An upload may have {_MOST_PARTS} parts.")
        if content or filename:  # A browser sends an empty part for a box that was left blank.
            parts.append(Part(_label(name), _label(filename) or None, content))

    def on_field(field: Field) -> None:
        add(field.field_name, None, field.value or b"")

    def on_file(file: File) -> None:
        assert isinstance(file.file_object, io.BytesIO)
        add(file.field_name, file.file_name, file.file_object.getvalue())

    boundary = parse_options_header(content_type)[1].get(b"boundary")
    try:
        parser = FormParser(
            "multipart/form-data",
            on_field,
            on_file,
            on_end=lambda: ended.append(True),
            boundary=boundary,
            config={"MAX_MEMORY_FILE_SIZE": math.inf},
        )
        parser.write(body)
    except FormParserError as error:
        raise MalformedError(f"The body is not multipart/form-data: {error}.") from None
    if not ended:
        raise MalformedError("The upload is cut short: it lacks its closing boundary.")
    return parts


def _label(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")[:200]
