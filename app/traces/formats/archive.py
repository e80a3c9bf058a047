"""A zip archive as a stream."""

import io
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Outlet(io.RawIOBase):
    """A file that cannot seek, so ZipFile writes sizes after each member instead of going back."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, data: "ReadableBuffer", /) -> int:
        self._written.append(bytes(data))
        return len(self._written[-1])

    def drain(self) -> list[bytes]:
        written, self._written = self._written, []
        return written


def write_zip(members: Iterable[tuple[str, Iterable[bytes]]], *, compress: bool) -> Iterator[bytes]:
    outlet = _Outlet()
    with ZipFile(outlet, "w", ZIP_DEFLATED if compress else ZIP_STORED, compresslevel=1) as archive:
        for name, content in members:
            with archive.open(name, "w", force_zip64=True) as member:
                for piece in content:
                    member.write(piece)
                    yield from outlet.drain()
    yield from outlet.drain()
