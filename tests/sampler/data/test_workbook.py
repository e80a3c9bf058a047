import datetime
import io
import math
import zipfile

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from sampler.data import read_counts, read_data
from sampler.errors import DataError, LimitError

NOTES = [["About"], ["Collected in spring."]]
COUNTS = [["Pilot run"], [], [None, "Step size", "Trials", "Rate (%)"], [None, "0,5", 50, 0.84]]


def saved(workbook):
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def xlsx(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    return saved(workbook)


def test_the_tables_of_all_visible_sheets_are_data():
    day = datetime.date(2024, 1, 2)
    main = [["y", "ok", "day"], [1.5, True, day], [None, False, day], ["#N/A", True, day], ["2.5", True, day]]
    dataset = read_data(
        xlsx(notes=NOTES, main=main, sizes=[["N"], [4]], X=[[1, 2], [3, 4]], hidden=[["N"], [5]])
    )
    assert_array_equal(dataset.values["y"], [1.5, math.nan, math.nan, 2.5])
    assert_array_equal(dataset.values["ok"], [1, 0, 1, 1])
    assert_array_equal(dataset.values["X"], [[1, 2], [3, 4]])
    assert dataset.values["N"].tolist() == 4
    assert list(dataset.unreadable) == ["day"]


def test_a_spreadsheet_error_is_not_a_missing_value():
    with pytest.raises(DataError, match="line 3, column 1: '#DIV/0!'"):
        read_data(xlsx(data=[["y"], [1], ["#DIV/0!"], [2]]))


def test_counts_are_found_on_any_sheet():
    table = read_counts(xlsx(notes=NOTES, run=COUNTS))
    assert (table.step_sizes.tolist(), table.accepted.tolist(), table.lines) == ([0.5], [42], [4])


def test_rival_sheets_are_settled_by_the_option():
    raw = xlsx(first=COUNTS, second=[["s", "n", "x"], [1, 9, 3]])
    with pytest.raises(DataError, match=r"first, second\. Set sheet"):
        read_counts(raw)
    assert read_counts(raw, sheet="Second").accepted.tolist() == [3]
    with pytest.raises(DataError, match="no sheet 'third'"):
        read_counts(raw, sheet="third")


def test_a_far_cell_does_not_take_all_memory():
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["XFD1048576"] = "y", 1
    with pytest.raises(LimitError, match="stray value"):
        read_data(saved(workbook))


def test_an_archive_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr("sampler.data.limits.MOST_BYTES", 2**20)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    with pytest.raises(LimitError, match="Unpacked"):
        read_data(file.getvalue())


@pytest.mark.parametrize(
    "raw", [xlsx(data=COUNTS)[:500], b"\xd0\xcf\x11\xe0" + bytes(600)], ids=["xlsx", "xls"]
)
def test_a_damaged_file(raw):
    with pytest.raises(DataError, match="not a readable spreadsheet"):
        read_data(raw)
