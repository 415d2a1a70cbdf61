"""Sample sheets."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import affychem as ac
from affychem.errors import AffychemWarning, FileError
from affychem.io.sheets.join import join_samples

pytestmark = pytest.mark.filterwarnings("error::affychem.AffychemWarning")


@pytest.fixture
def join(tmp_path):
    def read(text, arrays=("a", "b")):
        (tmp_path / "sheet.txt").write_text(text, encoding="utf-8")
        return ac.io.read_samples(tmp_path / "sheet.txt", arrays)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "file,group,dose\nb.CEL,old mouse,2\na.CEL,young,0.5\n",
        "group\tdose\tArray Data File\nold mouse\t2\tC:\\scans\\B.cel.GZ\nyoung\t0.5\traw/a\n",
        '"group" "dose"\n"a.CEL" "young" 0.5\n"b.CEL" "old mouse" 2\n',
        '"","file","group","dose"\n"1","a","young",0.5\n"2","b","old mouse",2\n',
        "\ufeffMy study\n\nfile;group;dose\r\n a ;young;0,5\r\nb;old mouse;2\r\n;;\r\n",
        "file,group,dose\na,young,0.5\nb,old mouse,2\na,young,0.5\n",
    ],
)
def test_sheets_as_people_save_them(join, text):
    obs = join(text).drop(columns=["file", "Array Data File"], errors="ignore")
    assert obs.to_dict("list") == {"group": ["young", "old mouse"], "dose": [0.5, 2]}
    assert list(obs.index) == ["a", "b"]


def test_a_workbook_and_a_data_frame(tmp_path):
    sheet = pd.DataFrame({"file": ["b.CEL", "a.CEL"], "id": ["007", "010"], "age": [30, 40]})
    sheet.to_excel(tmp_path / "sheet.xlsx", index=False)
    for samples in (tmp_path / "sheet.xlsx", sheet, sheet.set_index("file"), sheet.iloc[[1, 0]]):
        obs = ac.io.read_samples(samples, ["a", "b"])
        assert obs.to_dict("list") == {
            "file": ["a.CEL", "b.CEL"],
            "id": ["010", "007"],
            "age": [40, 30],
        }


@pytest.mark.r
def test_what_r_writes(rscript, tmp_path):
    code = (
        "x <- data.frame(group = c('a b', 'say \"hi\"'), n = c(1L, NA), ok = c(TRUE, FALSE),"
        "row.names = c('a.CEL', 'b.CEL')); setwd(args[1]);"
        "write.table(x, '1'); write.table(x, '2', sep = '\\t');"
        "write.csv(x, '3'); write.csv2(x, '4')"
    )
    (tmp_path / "write.R").write_text(code)
    rscript("source(file.path(args[1], 'write.R'))", tmp_path)
    for name in "1234":
        obs = ac.io.read_samples(tmp_path / name, ["a", "b"])
        assert obs.fillna(-1).to_dict("list") == {
            "group": ["a b", 'say "hi"'],
            "n": [1, -1],
            "ok": [True, False],
        }, name


def test_the_real_sheet_matches_without_its_leading_zeros_and_says_so(data):
    with pytest.warns(AffychemWarning) as notes:
        obs = ac.io.read_samples(data / "hg_focus" / "pdata.txt", [f"sample0{n}" for n in "123456"])
    assert obs.to_dict("list") == {
        "IVT": ["Affy"] * 6,
        "Sensitivity": ["Sensitive"] * 3 + ["Insensitive"] * 3,
    }
    assert "sample1.CEL to sample01" in str(notes[0].message)
    assert "6 rows with no array: sample7.CEL" in str(notes[1].message)


@pytest.mark.parametrize(
    ("cell", "array"),
    [
        ("GSM12", "GSM12_liver_rep1"),
        ("liver_rep1.CEL", "GSM12_liver_rep1"),
        ("GSM12_liver.CEL.gz", "GSM12"),
        ("GSM12_liver.CEL.gz", "liver"),
        ("X12.liver.1.CEL", "12-liver 1"),
        ("7", "007"),
    ],
)
def test_looser_matches_are_announced(join, cell, array):
    with pytest.warns(AffychemWarning, match=f"{cell} to {array}"):
        obs = join(f"name,group\n{cell},one\nGSM123,two\n", [array, "GSM123"])
    assert list(obs["group"]) == ["one", "two"]


@pytest.mark.parametrize(
    ("cell", "array"),
    [
        ("GSM1", "GSM12"),
        ("GSM1_liver", "GSM2_liver"),
        ("s10", "s1"),
        ("s1_11", "s11_1"),
        ("d+", "d-"),
        ("t1.05", "t1.5"),
    ],
)
def test_different_names_never_match(join, cell, array):
    with pytest.raises(FileError, match="no column names the arrays"):
        join(f"name,group\n{cell},one\n", [array])


def test_an_exact_name_wins_over_a_loose_one(join):
    obs = join("name,n\ns1,1\ns01,2\nS1,3\n", ["s01", "S1", "s1"])
    assert list(obs["n"]) == [2, 3, 1]


@pytest.mark.parametrize(
    ("text", "arrays", "message"),
    [
        ("name,n\ns1,1\n", ["s01", "s001"], "row 2.*'s1' could mean any of the arrays s01, s001"),
        ("name,n\ns1,1\ns001,2\n", ["s01"], "'s1' in row 2, 's001' in row 3"),
        ("name,n\na,1\nb,2\na.CEL,3\n", ["a", "b"], "'a' in row 2, 'a.CEL' in row 4"),
        ("a.CEL,young\nb.CEL,old\n", ["a", "b"], "Add a header row"),
        ("name,n\nx,1\n", ["a", "b"], r"no column names the arrays \(a, b\)"),
    ],
)
def test_doubt_is_an_error(join, text, arrays, message):
    with pytest.raises(FileError, match=f"sheet.txt.*{message}"):
        join(text, arrays)


def test_row_numbers_are_not_taken_for_arrays_with_numbers_as_names(join):
    obs = join("rank,where,group\n1,2.CEL,second\n2,1.CEL,first\n", ["1", "2"])
    assert list(obs["group"]) == ["first", "second"]


def test_two_columns_that_disagree_about_the_arrays(join):
    obs = join("control,sample,n\nb,a,1\na,b,2\n")
    assert list(obs["n"]) == [1, 2]
    with pytest.raises(FileError, match="'left' and 'right' both name the arrays"):
        join("left,right,n\nb,a,1\na,b,2\n")


def test_an_array_without_a_row_gets_missing_values(join):
    with pytest.warns(AffychemWarning, match=r"no row for 1 array \(b\)"):
        obs = join("name,group,n,ok\na,x,1,TRUE\n")
    assert obs.loc["b"].isna().all()
    assert obs.loc["a", "group"] == "x"


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["001", "010"], ["001", "010"]),
        (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
        (["1E5", "2E3"], ["1E5", "2E3"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["none", "5"], ["none", "5"]),
        (["+", "-"], ["+", "-"]),
        (['"C:\\scans\\"', r'"a \"b\""'], ["C:\\scans\\", 'a "b"']),
        (["F", "T"], ["F", "T"]),
        (["=1+1", "<b>"], ["=1+1", "<b>"]),
        (["0", "-12"], [0, -12]),
        (["0.5", "1e-3"], [0.5, 0.001]),
        (["3", "NA"], [3.0, np.nan]),
        (["x", ""], ["x", np.nan]),
    ],
)
def test_text_stays_text_and_numbers_become_numbers(join, cells, values):
    column = join(f"name,v\na,{cells[0]}\nb,{cells[1]}\n")["v"]
    assert repr(column.tolist()) == repr(values)


def test_a_row_of_units_leaves_the_numbers_as_numbers(join):
    with pytest.warns(AffychemWarning, match="name no array: row 2"):
        obs = join("name,dose,age\n,mg/kg,-\na,０．５,3\nb,2,4\n")
    assert obs[["dose", "age"]].to_numpy().tolist() == [[0.5, 3], [2, 4]]


def test_one_slip_in_a_column_of_numbers_is_named(join):
    with pytest.warns(AffychemWarning, match="row 3, column 'dose'.*#DIV/0!.*column is text"):
        obs = join("name,dose\na,1\nb,#DIV/0!\nc,2\nd,4\n", "abcd")
    assert list(obs["dose"]) == ["1", "#DIV/0!", "2", "4"]


def test_a_stray_byte_spares_the_rest_of_a_utf8_sheet(tmp_path):
    (tmp_path / "sheet.csv").write_bytes("name,unit\nMüller,".encode() + b"\xb5g\n")
    with pytest.warns(AffychemWarning, match="row 2: not UTF-8"):
        assert list(ac.io.read_samples(tmp_path / "sheet.csv", ["Müller"])["unit"]) == ["µg"]


def test_titles_that_cannot_be_stored_or_would_be_overwritten_are_renamed(join):
    with pytest.warns(AffychemWarning, match="'mg/kg' to 'mg_kg_2'.*'status' to 'sample_status'"):
        obs = join("name,mg/kg,mg_kg,status,scan_date,n,n,_index\na,1,2,3,4,5,6,7\n", ["a"])
    titles = ["mg_kg_2", "mg_kg", "sample_status", "sample_scan_date", "n", "n_2", "sample__index"]
    assert obs.loc["a", titles].tolist() == [1, 2, 3, 4, 5, 6, 7]


@given(st.lists(st.text("aB01_-", min_size=1, max_size=4), min_size=1, unique=True), st.randoms())
def test_every_array_gets_its_own_row_in_any_order(names, random):
    sheet = pd.DataFrame({"file": [f"raw/{name}.CEL" for name in names], "n": range(len(names))})
    kept = random.sample(range(len(names)), random.randint(1, len(names)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AffychemWarning)
        obs = ac.io.read_samples(sheet, [names[row] for row in kept])
    assert list(obs["n"]) == kept


def test_a_spike_column_in_a_unit_of_mass_is_not_passed_over_in_silence():
    sheet = pd.DataFrame({"file": ["a"], "10_at (ng)": [2.0]})
    with pytest.warns(AffychemWarning, match="names a probeset, but no unit such as pM"):
        obs, spikes = join_samples(sheet, ["a"], pd.DataFrame({"probeset": ["10_at"]}))
    assert spikes.columns.empty
    assert obs["10_at (ng)"].tolist() == [2]


DISPUTED = "sample,chip,group\n1,3,c\n2,2,b\n3,1,a"


def test_two_id_columns_that_disagree_are_refused_with_a_way_to_choose(join, tmp_path):
    with pytest.raises(FileError, match=r"'sample' and 'chip' both name.*'cel_file'.*id_column"):
        join(DISPUTED, "123")
    chosen = ac.io.read_samples(tmp_path / "sheet.txt", "123", id_column="chip")
    assert list(chosen["group"]) == ["a", "b", "c"]
    assert list(ac.io.read_samples(chosen, "321")["group"]) == ["c", "b", "a"]
    assert list(join(DISPUTED.replace("chip", "cel_file"), "123")["group"]) == ["a", "b", "c"]
    with pytest.raises(FileError, match="`id_column` is 'scan', but the columns are 'sample'"):
        ac.io.read_samples(chosen.reset_index(drop=True), "123", id_column="scan")


@pytest.mark.parametrize(
    "text",
    [
        DISPUTED.replace("chip", "file"),
        DISPUTED.replace("sample", "mouse"),
        "sample,chip,group\n1,3.CEL,c\n2,2.CEL,b\n3,1.CEL,a",
        "sample,chip,group\n1,3,c\n2,2,b\n4,1,a",
    ],
)
def test_the_likelier_id_column_wins_and_both_are_named(join, text):
    with pytest.warns(AffychemWarning, match=r"disagree about 1.*Went by '(chip|file)'"):
        assert list(join(text, "123")["group"]) == ["a", "b", "c"]


def test_ids_that_became_floats(join):
    sheet = pd.DataFrame({"id": [102.0, 101.0], "n": [2, 1]})
    assert list(ac.io.read_samples(sheet, ["101", "102"])["n"]) == [1, 2]
    assert list(join("id,n\n1e+05,2\n101.0,1\n", ["101", "100000"])["n"]) == [1, 2]


@pytest.mark.parametrize(
    ("cell", "array"),
    [("a..1..CEL", "a (1)"), ("X.dox", "-dox"), ("wt.IL2.CEL", "wt+IL2"), ("X_a", "_a")],
)
def test_names_that_r_has_rewritten(join, cell, array):
    with pytest.warns(AffychemWarning, match="not quite the same"):
        assert list(join(f"name,n\n{cell},1\n", [array])["n"]) == [1]


def test_names_that_r_has_made_alike_are_refused(join):
    with pytest.raises(FileError, match=r"'d\.\.CEL' could mean any of the arrays d\+, d-"):
        join("name,n\nd..CEL,1\n", ["d+", "d-"])
