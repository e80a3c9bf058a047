"""A program that reads a workbook from standard input and writes its visible sheets as JSON.

It runs in a process of its own. A tiny workbook can make the spreadsheet library take gigabytes, and when
an allocation fails the library aborts the process instead of raising an error.
"""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3


def _limit_memory(most_bytes: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _with_errors_as_text(raw: bytes) -> bytes:
    """The library reads #DIV/0! as an empty cell, which would pass for a missing value."""
    if not raw.startswith(b"PK"):
        return raw
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(result, "w") as copy:
        for name in dict.fromkeys(source.namelist()):
            content = source.read(name)
            if "worksheets/" in name and name.endswith(".xml"):
                content = re.sub(rb' t="e"(?=[ >])', b' t="str"', content)
            copy.writestr(name, content)
    return result.getvalue()


def _main(most_cells: int, most_bytes: int) -> None:
    _limit_memory(most_bytes)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(sys.stdin.buffer.read())))
    sheets, cells = {}, 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells > most_cells:
                sys.exit(TOO_LARGE)
            sheets[about.name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    try:
        _main(*map(int, sys.argv[1:]))
    except MemoryError:
        sys.exit(TOO_LARGE)
