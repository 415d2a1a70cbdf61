import gzip
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import affychem as ac
from affychem.errors import FileError

CLEAN = """array,probeset,probe,concentration_pM,pm,mm
ä1,AFFX/1_at,1,0.125,31.5,29
ä1,AFFX/1_at,2,0.125,1413.5,475.8
ä1,007,1,512,12345,2100
a2,AFFX/1_at,2,0.25,1500,
a2,007,1,0,88,90
"""
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, name="spikes.csv", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return ac.read_spike_table(path, **options)


def assert_is_the_clean_table(adata):
    assert list(adata.obs_names) == ["ä1", "a2"]
    assert list(adata.var_names) == ["AFFX/1_at:1", "AFFX/1_at:2", "007:1"]
    np.testing.assert_array_equal(adata.X, [[31.5, 1413.5, 12345], [np.nan, 1500, 88]])
    np.testing.assert_array_equal(adata.layers["mm"], [[29, 475.8, 2100], [np.nan, np.nan, 90]])
    known = [[0.125, 0.125, 512], [np.nan, 0.25, 0]]
    np.testing.assert_array_equal(adata.layers["concentration"], known)


def in_unit(title, factor):
    rows = [row.split(",") for row in BODY.splitlines()]
    lines = [",".join([*row[:3], f"{float(row[3]) * factor:g}", *row[4:]]) for row in rows]
    return "\n".join([HEADER.replace("concentration_pM", title), *lines])


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": GERMAN,
    "points between thousands": GERMAN.replace("12345", "12.345").replace("1413", "1.413"),
    "commas between thousands": CLEAN.replace("12345", '"12,345"'),
    "title and blank rows": f"Latin square, wafer 2\n\n,,,,,\n{HEADER}\n\n{BODY},,,,,\n",
    "synonyms": f"Sample ID, Probe Set Name,PAIR,Conc. (pM),Perfect Match,MisMatch\n{BODY}",
    "write.table": '"'
    + HEADER.replace(",", '" "')
    + '"\n'
    + "".join(
        f'"{number}" {row.replace(",", " ") + ("NA" if row.endswith(",") else "")}\n'
        for number, row in enumerate(BODY.splitlines())
    ),
    "two files joined": CLEAN.replace("a2,AFFX", f"{HEADER}\na2,AFFX"),
    "a row of dashes": f"{HEADER}\n,,-,-,-,-\n{BODY}",
    "fM": in_unit("concentration_fM", 1e3),
    "nM": in_unit("Concentration [nmol/L]", 1e-3),
    "a row of units": in_unit("conc", 1e-3).replace("mm\n", "mm\n,,,nM,a.u.,a.u.\n", 1),
}


@pytest.mark.filterwarnings("error::affychem.AffychemWarning")
@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, form):
    assert_is_the_clean_table(read(tmp_path, SAVED[form]))


def test_a_workbook_is_searched_for_its_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("data")
    sheet.append(["Spike-ins"])
    sheet.append(HEADER.split(","))
    for row in (line.split(",") for line in BODY.splitlines()):
        sheet.append([*row[:2], *(float(cell) if cell else None for cell in row[2:])])
    book.save(tmp_path / "spikes.xlsx")
    assert_is_the_clean_table(ac.read_spike_table(tmp_path / "spikes.xlsx"))

    sheet["E3"] = "=1+1"
    book.save(tmp_path / "spikes.xlsx")
    with pytest.raises(FileError, match="sheet 'data', row 3, column 'pm'"):
        ac.read_spike_table(tmp_path / "spikes.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "read as Windows-1252"),
        (CLEAN.replace("_pM", ""), "names no unit"),
        (CLEAN.replace("1500,", "1500"), "row 5: fewer cells"),
    ],
)
def test_a_guess_is_announced(tmp_path, content, message):
    with pytest.warns(ac.AffychemWarning, match=message):
        assert_is_the_clean_table(read(tmp_path, content))


def test_another_code_page_can_be_named(tmp_path):
    adata = read(tmp_path, CLEAN.replace("ä", "я").encode("cp1251"), encoding="cp1251")
    assert adata.obs_names[0] == "я1"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("512", "-512"), "row 4, column 'concentration_pM'.*negative"),
        (CLEAN.replace("1500", "high"), "row 5, column 'pm': 'high' is not a number"),
        (CLEAN.replace("1500", "inf"), "row 5, column 'pm': 'inf' is not a number"),
        (CLEAN.replace("1500", "-3"), "row 5, column 'pm'.*negative"),
        (CLEAN + "\nä1,007,1,512,1,1\n", "row 8: repeats row 4"),
        (CLEAN.replace(",mm", ",other"), "row 1: the column 'mm' is missing"),
        (CLEAN.replace(",mm", ",PM"), "'pm' and 'PM' mean the same"),
        (CLEAN.replace("a2,007", ",007"), "row 6, column 'array': the cell is empty"),
        (CLEAN.replace("31.5", "31,5"), "row 2: 7 cells.*stray separator"),
        (CLEAN[:-5], "row 6: 5 cells.*cut short"),
        (f'{HEADER}\na,b,1,2,"1,234",5\n', "row 2, column 'pm'.*decimal mark or a thousands"),
        (HEADER, "no rows below the header"),
        ("", "empty"),
        ("<!DOCTYPE html><html>404</html>", "a web page"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\x08", "binary data"),
    ],
)
def test_an_error_names_the_file_the_row_and_the_cause(tmp_path, content, message):
    with pytest.raises(FileError, match=f"spikes.csv.*{message}"):
        read(tmp_path, content)


def test_a_replicate_column_tells_arrays_of_one_name_apart(tmp_path):
    adata = read(tmp_path, f"{HEADER},replicate\nA,g,1,4,10,5,1\nA,g,1,4,12,6,2\n")
    assert adata.to_df()["g:1"].to_dict() == {"A_1": 10, "A_2": 12}


def test_a_unit_column_converts_each_row(tmp_path):
    header = HEADER.replace("_pM", "")
    adata = read(tmp_path, f"{header},unit\nA,g,1,4,10,5,fM\nB,g,1,4,12,6,nM\n")
    assert adata.layers["concentration"].ravel().tolist() == [0.004, 4000]


def test_simulated_data_are_still_simulated_when_read_back(tmp_path):
    simulated = ac.datasets.simulate_spikes(2, n_pairs=3)
    ac.io.write_spike_table(simulated, tmp_path / "spikes.csv")
    back = ac.read_spike_table(tmp_path / "spikes.csv")
    np.testing.assert_array_equal(back.X, simulated.X)
    assert back.uns["affychem"]["simulated"]


@given(st.integers(0, len(CLEAN)), st.integers(0, 40), st.binary(max_size=4))
def test_a_damaged_table_gives_a_result_or_our_error(tmp_path_factory, start, length, noise):
    content = CLEAN.encode()
    damaged = content[:start] + noise + content[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.AffychemWarning)
        try:
            outcome = read(tmp_path_factory.getbasetemp(), damaged).n_obs > 0
        except FileError as error:
            outcome = "spikes.csv" in str(error)
    assert outcome


@pytest.mark.parametrize("title", ["conc (ng/ml)", "Concentration [M]"])
def test_a_unit_that_cannot_be_converted_is_named(tmp_path, title):
    with pytest.raises(FileError, match=r"row 1: the unit of .* is not read"):
        read(tmp_path, in_unit(title, 1))


def test_a_path_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    read(tmp_path, CLEAN)
    assert_is_the_clean_table(ac.read_spike_table("~/spikes.csv"))
