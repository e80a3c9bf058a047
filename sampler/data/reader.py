"""Recognises the form of a source by its content, and hands it to that form's reader."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from sampler.data.cells import DecimalMark
from sampler.data.columns import NoTableError, read_columns
from sampler.data.dataset import Dataset, merge
from sampler.data.grid import Grid, split_text
from sampler.data.json_file import is_list_of_objects, load_json, looks_like_json, read_document
from sampler.data.mapping import is_frame, read_frame, read_mapping
from sampler.data.r_file import find_r_start, read_r
from sampler.data.r_values import Order
from sampler.data.text import attributed, faults_in, plain_text, position, quoted
from sampler.data.workbook import is_workbook, read_sheets
from sampler.errors import DataError

Source = Mapping[str, Any] | str | bytes


@dataclass(frozen=True)
class _Options:
    filename: str | None
    order: Order | None
    encoding: str | None
    decimal: DecimalMark | None
    sheet: str | None

    def __post_init__(self) -> None:
        if self.order not in (None, "row", "column"):
            raise DataError(f"order is row or column, not {quoted(self.order)}.")

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath((self.filename or "").replace("\\", "/"))


def read_data(
    source: Source,
    *,
    filename: str | None = None,
    order: Order | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
) -> Dataset:
    """Read a mapping, a data frame, or a file's content: JSON, R, WinBUGS, CSV or a spreadsheet.

    The options settle what a file leaves open: the `order` in which `structure()` fills an array, the
    text's `encoding`, a table's `decimal` mark and a workbook's `sheet`. `filename` labels messages, and
    names a table that has no header.
    """
    parts = _read(source, _Options(filename, order, encoding, decimal, sheet), per_chain=False)
    with faults_in(filename):
        return merge(parts)


def read_inits(
    source: Source, *, filename: str | None = None, order: Order | None = None, encoding: str | None = None
) -> list[Dataset]:
    """Like `read_data`, but a JSON list of objects, or several `list(...)`, give a set for each chain."""
    return _read(source, _Options(filename, order, encoding, None, None), per_chain=True)


def _read(source: Source, options: _Options, *, per_chain: bool) -> list[Dataset]:
    notes: list[str] = []
    with faults_in(options.filename):
        if isinstance(source, Mapping):
            parts = [read_mapping(source)]
        elif is_frame(source):
            parts = [read_frame(source)]
        elif isinstance(source, bytes) and is_workbook(source):
            parts = [_read_workbook(read_sheets(source, options.sheet), options)]
        elif isinstance(source, (str, bytes)):
            parts = _read_text(plain_text(source, options.encoding, notes), options, per_chain=per_chain)
        else:
            raise DataError(
                f"Data cannot be of type {type(source).__name__}. "
                "Give a dict, a data frame, or the content of a file."
            )
    parts[0].notes.extend(notes)
    return [
        replace(part, notes=[attributed(options.filename, note) for note in part.notes]) for part in parts
    ]


def _read_text(text: str, options: _Options, *, per_chain: bool) -> list[Dataset]:
    if not text.strip():
        raise DataError("The file is empty.")
    if re.fullmatch(r"[^\n=<{(]{1,300}\.(?i:r|json|csv|txt|dat|xlsx)", text):
        raise DataError(f"{quoted(text)} looks like the name of a file. Give the file's content.")
    if re.match(r"(?:\s|#[^\n]*+)*+model\s*\{", text):
        raise DataError("This is a model, where data were expected.")
    if looks_like_json(text):
        document = load_json(text)
        if per_chain and is_list_of_objects(document):
            return [read_document(item) for item in document]
        return [read_document(document)]
    start = None if options.path.suffix.lower() in (".csv", ".tsv") else find_r_start(text)
    if start is None:
        return [read_columns(split_text(text), options.path.stem, options.decimal)]
    found = read_r(text, start, options.order)
    if found.rest is None:
        return found.groups
    grid = split_text(text[found.rest :], first_line=position(text, found.rest)[0])
    return [merge([*found.groups, read_columns(grid, None, options.decimal)])]


def _read_workbook(grids: list[Grid], options: _Options) -> Dataset:
    grids = [grid for grid in grids if grid.rows] or grids[:1]
    if len(grids) == 1:
        return read_columns(grids[0], options.path.stem, options.decimal)
    parts = []
    for grid in grids:
        where = f"Sheet {quoted(grid.sheet)}"
        try:
            with faults_in(where):
                part = read_columns(grid, grid.sheet, options.decimal)
        except NoTableError:
            part = Dataset(notes=["Skipped, as it holds no table of numbers."])
        parts.append(replace(part, notes=[attributed(where, note) for note in part.notes]))
    try:
        merged = merge(parts)
    except DataError as error:
        raise DataError(f"{error.message} To read a single sheet, set sheet.") from None
    if not merged.values:
        raise DataError("No sheet holds a table with a row of names above rows of numbers.")
    return merged
