import csv
import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from scoring.exports.sheets import Sheet, write_csv, write_xlsx

START = datetime(2024, 1, 15, 22, 30, 5)
VALUES = [-1.5, 3, np.float32(0.5), np.int64(7), True, None, np.nan, np.inf, START, "Müller"]
FORMULAS = ["=1+1", "+1", "-1+1", "@SUM(A1)", "  =1", "\t=1", "\r=1", "\uff1d1", "a;=1", 'a\n"=1']
OTHER_TEXT = ["{=1+1}", "https://example.org", "mailto:a@example.org", "007", "<r><t>a</r>", 'a,"b']


def one_row(cells):
    return Sheet("Test", [f"column {number}" for number in range(len(cells))], [cells])


def csv_text(cells):
    file = io.BytesIO()
    write_csv(one_row(cells), file)
    assert file.getvalue().startswith(b"\xef\xbb\xbf")
    return io.StringIO(file.getvalue().decode("utf-8-sig"), newline="")


def xlsx_cells(cells):
    file = io.BytesIO()
    write_xlsx([one_row(cells)], file)
    return openpyxl.load_workbook(file)["Test"][2]


def test_csv_writes_numbers_bare_and_the_unknown_as_empty():
    _, row = csv.reader(csv_text(VALUES))
    assert row == ["-1.5", "3", "0.5", "7", "TRUE", "", "", "", "2024-01-15 22:30:05", "Müller"]


def test_xlsx_keeps_each_cell_in_its_own_type():
    cells = xlsx_cells(VALUES)
    assert [cell.value for cell in cells] == [-1.5, 3, 0.5, 7, True, *[None] * 3, START, "Müller"]
    assert [cell.data_type for cell in cells[:5]] == ["n", "n", "n", "n", "b"]


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("text", FORMULAS)
def test_no_csv_cell_starts_a_formula_under_either_list_separator(text, separator):
    cells = [cell for row in csv.reader(csv_text(["x", text]), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@\uff1d"))]


def test_csv_leaves_other_text_as_it_is():
    assert list(csv.reader(csv_text(OTHER_TEXT)))[1] == OTHER_TEXT


@pytest.mark.parametrize("text", [*FORMULAS[:6], *OTHER_TEXT])
def test_xlsx_text_stays_the_same_text(text):
    (cell,) = xlsx_cells([text])
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_what_a_workbook_cannot_hold_is_written_as_near_as_it_can_be():
    cells = xlsx_cells(["night\udce9.edf", "a" * 40_000, datetime(1899, 1, 1)])
    assert [cell.value for cell in cells] == ["night?.edf", "a" * 32_767, "1899-01-01 00:00:00"]


def test_both_kinds_can_be_written_to_a_path(tmp_path):
    write_csv(one_row([1]), tmp_path / "a.csv")
    write_xlsx([one_row([1]), Sheet("Empty", ["a"], [])], tmp_path / "a.xlsx")
    assert (tmp_path / "a.csv").read_text("utf-8-sig") == "column 0\n1\n"
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == ["Test", "Empty"]
