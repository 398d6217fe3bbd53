import zipfile

import openpyxl
import pytest
from reading import saved

from apopt.problem.errors import InputError
from apopt.text.catalog import read_catalog
from apopt.text.limits import CATALOG_BYTES, CATALOG_ROWS, WORKBOOK_UNPACKED_BYTES

ROWS = [{"name": "IPE 80", "A": 7.64, "Iy": 80.1}, {"name": "Träger", "A": 53.8, "Iy": 8356}]
PLAIN = "name,A,Iy\nIPE 80,7.64,80.1\nTräger,53.8,8356\n"
SAME = {
    "plain": PLAIN,
    "marked": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "german": PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "grouped": "name;A;Iy\nIPE 80;7,64;80,1\nTräger;53,8;8.356,0\n",
    "titles": "Sections 2024,,\nFrom stock\n,,\n" + PLAIN + ",,\n",
    "padded": " Name , A [cm2] , Iy (cm4) \n IPE  80 , 7.64 , 80.1\n\n Träger , 53.8 , 8356\n",
    "units": PLAIN.replace("Iy\n", "Iy\n,cm²,cm^4\n"),
    "no units": PLAIN.replace("Iy\n", "Iy\n,-,-\n"),
    "unnamed": PLAIN.removeprefix("name"),
    "decomposed": PLAIN.replace("ä", "a\N{COMBINING DIAERESIS}"),
}
CELLS = [["name", "A", "Iy"], *(list(row.values()) for row in ROWS)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "sections.xlsx")
    return folder / "sections.xlsx"


@pytest.mark.parametrize("form", SAME)
def test_one_catalog_however_it_is_saved(tmp_path, form):
    assert read_catalog(saved(tmp_path, SAME[form])) == ROWS


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("t\n4\n5\n", [{"name": "1", "t": 4}, {"name": "2", "t": 5}]),
        ("name,t\n007,4\n", [{"name": "007", "t": 4}]),
        ("Profile,t\nL50,4\n", [{"name": "L50", "Profile": "L50", "t": 4}]),
        ("name,grade\na,304\nb,316L\n", [{"name": "a", "grade": "304"}, {"name": "b", "grade": "316L"}]),
        ("name,t\nInf,4\nb,5\n", [{"name": "Inf", "t": 4}, {"name": "b", "t": 5}]),
    ],
)
def test_names_and_text(tmp_path, text, rows):
    assert read_catalog(saved(tmp_path, text)) == rows


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("\n", "it is empty"),
        ("name,A\n", "no rows"),
        ("a,1\nb,2\n", "should be a header"),
        ("name,A\na,1\nb,\n", "row 3, column 'A': it is blank"),
        ("name,A\na,1\nb,2 mm\n", "'2 mm' is not a number"),
        ("name,A\na,1\nb,nan\n", "not finite"),
        ("name,A\na,1\nb,####\n", "not a number"),
        ("name,A\na,1\na,2\n", "rows 2 and 3 are both named 'a'"),
        ("name,A,A\na,1,2\n", "both headed 'A'"),
        ("name,A\na,7,64\n", "3 cells where 2"),
        ("name;A;Iy\na;7,64;8.356\n", "could be 8.356 or 8356"),
        (b"\xd0\xcf\x11\xe0 old", "old or password-protected"),
        (b"PK\x03\x04 damaged", "not a readable .xlsx"),
    ],
)
def test_refusals(tmp_path, content, reason):
    with pytest.raises(InputError, match=f"out.txt: .*{reason}"):
        read_catalog(saved(tmp_path, content))


def test_a_missing_catalog(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_catalog(tmp_path / "absent.csv")


def test_a_workbook_with_titles_margins_and_notes(tmp_path):
    rows = [["Stock list"], [], *([None, *row] for row in CELLS)]
    assert read_catalog(workbook(tmp_path, Notes=[["Ask the shop"]], Stock=rows)) == ROWS


def test_a_number_in_a_workbook_is_never_in_doubt(tmp_path):
    found = read_catalog(workbook(tmp_path, Stock=[["name", "A"], ["a", 1.234], ["b", "2,5"]]))
    assert [row["A"] for row in found] == [1.234, 2.5]


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path, Plates=[["t"], [4]], Beams=CELLS)
    assert read_catalog(path, "beams") == read_catalog(path, 2) == ROWS
    with pytest.raises(InputError, match=r"several sheets \(Plates, Beams\)"):
        read_catalog(path)
    with pytest.raises(InputError, match="Did you mean 'Beams'"):
        read_catalog(path, "Beam")


def test_a_formula_that_was_never_worked_out(tmp_path):
    with pytest.raises(InputError, match="formula"):
        read_catalog(workbook(tmp_path, Stock=[*CELLS, ["c", 1, "=B4*2"]]))


def test_limits(tmp_path):
    with pytest.raises(InputError, match="over the limit of 20 MB"):
        read_catalog(saved(tmp_path, b"0" * (CATALOG_BYTES + 1)))
    with pytest.raises(InputError, match="over the limit of 100,000 rows"):
        read_catalog(saved(tmp_path, "t\n" + "1\n" * 2 * CATALOG_ROWS))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", bytes(WORKBOOK_UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_catalog(tmp_path / "big.xlsx")
