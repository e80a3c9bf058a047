"""Spreadsheets (xlsx, xls, xlsb, ods) as grids, one for each visible sheet."""

import io
import json
import re
import subprocess
import sys
import zipfile

from sampler.data import sheet_process
from sampler.data.grid import Grid
from sampler.data.limits import MOST_NUMBERS, check_bytes
from sampler.data.text import listed, quoted
from sampler.errors import DataError, LimitError

_MOST_MEMORY = 4 * 2**30
_MOST_SECONDS = 120
_OUT_OF_ROOM = re.compile(rb"memory allocation|Cell limit exceeded")  # The library's own words.
_UNREADABLE = (
    "This file is not a readable spreadsheet. It may be damaged, protected by a password, "
    "or another kind of archive. Save it again as xlsx or CSV."
)


def is_workbook(source: object) -> bool:
    return isinstance(source, bytes) and source.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(raw: bytes, sheet: str | None) -> list[Grid]:
    """All visible sheets, or the one named."""
    check_bytes(len(raw))
    if raw.startswith(b"PK"):
        check_bytes(_unpacked_size(raw), "Unpacked, the spreadsheet")
    sheets = json.loads(_read_apart(raw), parse_int=float)
    names = [name for name in sheets if sheet is None or name.casefold() == sheet.casefold()]
    if not names:
        raise DataError(f"There is no sheet {quoted(sheet or '')}. The visible sheets are: {listed(sheets)}.")
    return [Grid(sheets[name], list(range(1, len(sheets[name]) + 1)), sheet=name) for name in names]


def _unpacked_size(raw: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise DataError(_UNREADABLE) from None


def _read_apart(raw: bytes) -> bytes:
    command = [sys.executable, "-P", sheet_process.__file__, str(MOST_NUMBERS), str(_MOST_MEMORY)]
    try:
        finished = subprocess.run(command, input=raw, capture_output=True, timeout=_MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise LimitError(
            f"Reading the spreadsheet passed the limit of {_MOST_SECONDS} s. Save it as CSV."
        ) from None
    if finished.returncode == sheet_process.TOO_LARGE or _OUT_OF_ROOM.search(finished.stderr):
        raise LimitError(
            f"The spreadsheet spans more cells than the limit of {MOST_NUMBERS:,}. "
            "Look for a stray value far below or to the right of the table."
        )
    if finished.returncode:
        raise DataError(_UNREADABLE)
    return finished.stdout
