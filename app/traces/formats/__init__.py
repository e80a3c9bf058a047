"""File formats for draws. Each writer takes an Export and yields bytes; none knows HTTP or the database."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

from app.traces.export import Export
from app.traces.formats.coda import write_coda
from app.traces.formats.csv import write_csv
from app.traces.formats.json import write_json
from app.traces.formats.netcdf import write_netcdf
from app.traces.formats.npz import write_npz
from sampler.errors import SettingsError

FormatName = Literal["json", "csv", "npz", "netcdf", "coda"]


@dataclass(frozen=True)
class Format:
    suffix: str
    media_type: str
    write: Callable[[Export], Iterator[bytes]]


FORMATS: dict[FormatName, Format] = {
    "json": Format(".json", "application/json", write_json),
    "csv": Format(".csv", "text/csv", write_csv),
    "npz": Format(".npz", "application/octet-stream", write_npz),
    "netcdf": Format(".nc", "application/x-netcdf", write_netcdf),
    "coda": Format(".zip", "application/zip", write_coda),
}


def format_of(path: PurePath) -> FormatName:
    """The format that a file's suffix asks for."""
    for name, known in FORMATS.items():
        if path.suffix.lower() == known.suffix:
            return name
    suffixes = ", ".join(f"{known.suffix} ({name})" for name, known in FORMATS.items())
    raise SettingsError(
        f"The name {path.name} does not say which format to write. End it in one of {suffixes}."
    )
