"""Each format, read by an independent reader, gives back exactly the draws that were chosen."""

import io
import json
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from app.traces.export import Export
from app.traces.formats import FORMATS, format_of
from sampler.chains.trace import Layout, Monitored
from sampler.errors import SettingsError
from tests.support.traces import NAMES, autocorrelated, export_of, written


def stored_cells(arrays):
    assert np.isnan(arrays["S"][..., [0, 1, 1], [2, 0, 1]]).all()
    cells = [arrays["mu"][..., None], arrays["beta.x"], arrays["S"][..., [0, 0, 1], [0, 1, 2]]]
    return np.moveaxis(np.concatenate(cells, axis=-1), -1, 0)


def read_json(raw, chains, draws):
    body = json.loads(raw, parse_constant=pytest.fail)
    assert [variable["name"] for variable in body["variables"]] == NAMES
    assert (body["chains"], body["first"], body["every"]) == (chains, draws.start, draws.step)
    return np.array([variable["values"] for variable in body["variables"]], dtype=float)


def read_csv(raw, chains, draws):
    table = pd.read_csv(io.BytesIO(raw))
    assert list(table) == ["chain", "draw", *NAMES]
    assert table[["chain", "draw"]].to_numpy().tolist() == [[c, d] for c in chains for d in draws]
    return table[NAMES].to_numpy(float).T.reshape(len(NAMES), len(chains), len(draws))


def read_npz(raw, chains, draws):
    with np.load(io.BytesIO(raw)) as arrays:
        return stored_cells(arrays)


def read_netcdf(raw, chains, draws):
    with xr.open_dataset(io.BytesIO(raw), group="posterior", engine="h5netcdf") as posterior:
        assert (posterior.chain.values.tolist(), posterior.draw.values.tolist()) == (chains, list(draws))
        return stored_cells({name: array.values for name, array in posterior.items()})


def read_coda(raw, chains, draws):
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        index = [line.split() for line in archive.read("CODAindex.txt").decode().splitlines()]
        files = [np.array(archive.read(f"CODAchain{c}.txt").split(), float).reshape(-1, 2) for c in chains]
    assert [name for name, _, _ in index] == NAMES
    lines = np.array([[file[int(first) - 1 : int(last)] for file in files] for _, first, last in index])
    assert (lines[..., 0] == list(draws)).all()
    return lines[..., 1]


READERS = {"json": read_json, "csv": read_csv, "npz": read_npz, "netcdf": read_netcdf, "coda": read_coda}


@pytest.fixture(params=[1 << 21, 500, 50], ids=["one window", "batches", "many windows"])
def window(request, monkeypatch):
    monkeypatch.setattr("app.traces.export.WINDOW_VALUES", request.param)
    monkeypatch.setattr("app.traces.formats.text.PIECE_VALUES", request.param // 2)
    monkeypatch.setattr("app.traces.formats.json.PIECE_VALUES", request.param // 2)


@pytest.mark.usefixtures("window")
@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("chains", "draws"), [([0, 1, 2, 3], range(60)), ([3, 1], range(7, 55, 3)), ([0], range(60, 60))]
)
def test_draws_come_back_exactly(name, chains, draws):
    values = autocorrelated(draws=60) * np.logspace(-300, 300, 7)[:, None, None]
    raw = written(name, export_of(values, chains=chains, draws=draws))
    found = READERS[name](raw, [c + 1 for c in chains], range(draws.start + 1, draws.stop + 1, draws.step))
    np.testing.assert_array_equal(found, values[:, chains][..., list(draws)], strict=True)


@pytest.mark.parametrize("name", FORMATS)
def test_numbers_that_are_not_finite(name):
    values = autocorrelated(chains=1, draws=4)
    values[0, 0, :3] = np.nan, np.inf, -np.inf
    expected = np.where(np.isfinite(values), values, np.nan) if name == "json" else values
    np.testing.assert_array_equal(READERS[name](written(name, export_of(values)), [1], range(1, 5)), expected)


def test_nodes_named_like_the_axes_are_kept():
    layout = Layout([Monitored(name, (), [0]) for name in ("chain", "draw", "draw_")])
    values = autocorrelated(3, 2, 5)
    table = pd.read_csv(io.BytesIO(written("csv", export_of(values, layout))))
    assert list(table) == ["chain_", "draw__", "chain", "draw", "draw_"]
    np.testing.assert_array_equal(table["draw"], values[1].ravel())
    raw = written("netcdf", export_of(values, layout))
    with xr.open_dataset(io.BytesIO(raw), group="posterior", engine="h5netcdf") as posterior:
        np.testing.assert_array_equal([posterior[name] for name in ("chain_", "draw__", "draw_")], values)


class Zeros:
    def read(self, scalars, start, stop, stride=1):
        return np.zeros((len(scalars), 4, len(range(start, stop, stride))))


@pytest.mark.parametrize("name", FORMATS)
def test_memory_does_not_grow_with_draws(name, monkeypatch):
    monkeypatch.setattr("app.traces.export.WINDOW_VALUES", 4096)
    monkeypatch.setattr("app.traces.formats.json.PIECE_VALUES", 4096)
    monkeypatch.setattr("app.traces.formats.netcdf.SENT_BYTES", 4096)
    monkeypatch.setattr("app.traces.formats.netcdf.WINDOW_VALUES", 4096)
    export = Export(Zeros(), Layout([Monitored("x", (2,), [0, 1])]), range(4), range(2_000))
    written(name, export)

    def peak(draws):
        tracemalloc.start()
        try:
            sum(map(len, FORMATS[name].write(replace(export, draws=range(draws)))))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    added_draws_bytes = 14_000 * 4 * 2 * 8
    assert peak(16_000) - peak(2_000) < added_draws_bytes / 4


def test_a_suffix_chooses_the_format():
    assert [format_of(Path(name)) for name in ("a.NC", "b.zip", "c.d.csv")] == ["netcdf", "coda", "csv"]
    with pytest.raises(SettingsError, match=r"draws\.txt.*\.npz"):
        format_of(Path("draws.txt"))
