"""What holds for every table: marks, quotes, titles, workbooks, units and size."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import affychem as ac
from affychem.errors import AffychemWarning, FileError
from affychem.io.sheets.join import join_samples

pytestmark = pytest.mark.filterwarnings("error::affychem.AffychemWarning")

PAIRS = pd.DataFrame({"probeset": ["10_at", "11_at"]})


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def sheet(saved):
    return lambda content, arrays="ab": ac.io.read_samples(saved(content), arrays)


@pytest.fixture
def spikes(saved):
    return lambda content: join_samples(saved(content), ["a", "b"], PAIRS)[1]["10_at"].tolist()


def workbook(rows, *merged):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        'file,od,lanes\na.CEL,1.853,"1,2"\nb.CEL,2.011,3',
        'file,od,lanes\na.CEL,1.853,"1,2"\nb.CEL,2.011,"3,4"',
        "file\tod\tlanes\na.CEL\t1.853\t1,2\nb.CEL\t2.011\t3,4",
        workbook([["file", "od", "lanes"], ["a", 1.853, "1,2"], ["b", 2.011, 3]]),
    ],
    ids=["one cell", "two cells", "tabs", "workbook"],
)
def test_a_list_does_not_set_the_decimal_mark_of_other_columns(sheet, content):
    obs = sheet(content)
    assert list(obs["od"]) == [1.853, 2.011]
    assert obs.loc["a", "lanes"] == "1,2"


def test_nor_does_it_for_spike_ins(spikes):
    assert spikes('file,10_at (pM),lanes\na,1.853,"1,2"\nb,2.011,3') == [1.853, 2.011]
    assert spikes("file\t10_at (pM)\tod\na\t1.853\t0,5\nb\t2.011\t3") == [1.853, 2.011]
    assert spikes("file;10_at (pM);od\na;1,853;0.5\nb;2,011;3") == [1.853, 2.011]


@pytest.mark.parametrize(
    ("others", "values", "guess"),
    [(("1,2", "3"), [1.853, 2.011], "as decimal"), (("0,5", "0,25"), [1853, 2011], "as thousands")],
)
def test_points_among_semicolons_are_read_with_a_warning(spikes, others, values, guess):
    with pytest.warns(AffychemWarning, match=f"column '10_at .pM.': read its points {guess}"):
        assert spikes("file;10_at (pM);od\na;1.853;{}\nb;2.011;{}".format(*others)) == values


@pytest.mark.parametrize("cells", [("1.853", "1,2"), ("1,853", "0.5")])
def test_one_cell_does_not_make_thousands_of_another(spikes, cells):
    with pytest.raises(FileError, match=r"row 2.*decimal mark or a thousands mark"):
        spikes("file\t10_at (pM)\na\t{}\nb\t{}".format(*cells))


@pytest.mark.parametrize("separator", "\t,; ")
@pytest.mark.parametrize(
    "rows",
    [
        'b|"|control\nc|"|drug',
        'b|"\nc|"|drug',
        'b|"big|control\nc|5"|drug',
        'b|"big|control\nc|"lung"|drug',
        'b|lung|"control\nc|lung|drug\n',
        'b|lung|"control\n\nc|lung|drug"\n',
        '"b|lung|control\nc"|lung|drug',
        'b|lung|"cont',
    ],
)
def test_a_stray_quote_is_refused_with_its_line(sheet, separator, rows):
    with pytest.raises(FileError, match="row 3: a quotation mark opens a cell"):
        sheet(f"file|tissue|group\na|liver|control\n{rows}".replace("|", separator), "abc")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('5" dish', '5" dish'),
        ('"wild" type', '"wild" type'),
        ('"two\nlines"', "two\nlines"),
        ('"first\nthen, and, so on"', "first\nthen, and, so on"),
        ('"say ""hi""\n\nagain"', 'say "hi"\n\nagain'),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_other_quotes_are_read(sheet, cell, value, line_end):
    text = f'"My study\n\nfile,n,note\na,1,{cell}\nb,2,x\n'.replace("\n", line_end)
    assert list(sheet(text)["note"]) == [value, "x"]


@pytest.mark.parametrize(
    "text",
    [
        '"group"\t"note"\n"a.CEL"\t"x"\t\n"b.CEL"\t"y"\t\n',
        '"group" "note"\n"a.CEL" "x" ""\n"b.CEL" "y" ""\n',
        '"gap" "group" "note"\n"a.CEL"  "x" \n"b.CEL"  "y" \n',
        "file\tgroup\tnote\n1\ta.CEL\tx\t\n2\tb.CEL\ty\t\n",
        "file\tgroup\tnote\na\ta.CEL\tx\t\nb\tb.CEL\ty\t\n",
        "file\tgroup\na.CEL\tx\t\nb.CEL\ty\t\n",
        "sample,file,group\na,a.CEL,x,\nb,b.CEL,y,\n",
    ],
)
def test_each_title_stands_over_its_own_column(sheet, text):
    assert list(sheet(text)["group"]) == ["x", "y"]


def test_row_names_that_only_their_place_tells_are_announced(sheet):
    with pytest.warns(AffychemWarning, match="first cells for R's row names"):
        assert list(sheet("group\tnote\na.CEL\tx\t\nb.CEL\ty\t\n")["group"]) == ["x", "y"]


def test_a_separator_too_many_after_quoted_cells_moves_no_title(sheet):
    with pytest.warns(AffychemWarning, match="first cells for the column 'file'"):
        assert list(sheet('"file","group"\n"a","x",\n"b","y",\n')["group"]) == ["x", "y"]


def test_row_numbers_before_a_spike_table_without_mm(saved):
    text = '"array","probeset","probe","conc_pM","pm","mm"\n"1","a","g",1,2,9,\n"2","a","g",2,2,8,'
    assert ac.read_spike_table(saved(text)).X.tolist() == [[9, 8]]


def test_ditto_marks_under_quoted_titles_are_refused(sheet):
    with pytest.raises(FileError, match="row 2: a quotation mark"):
        sheet('"file"\t"tissue"\t"group"\na\t"\tcontrol\nb\t"\tdrug\n')


def test_invisible_differences_and_totals_make_no_levels(sheet):
    with pytest.warns(AffychemWarning, match="name no array: row 4"):
        obs = sheet("file,line,ok\na,wild type,true\nb,wild\xa0type,false\nTotal,,\n")
    assert obs[["line", "ok"]].to_numpy().tolist() == [["wild type", True], ["wild type", False]]


def test_a_merged_cell_holds_for_all_its_rows_and_columns(sheet):
    rows = [
        ["My study"],
        ["file", "group", "before", "after"],
        ["a", "control", 1, None],
        ["b", None, 2, 3],
        ["c", None, 4, 5],
    ]
    obs = sheet(workbook(rows, "A1:D1", "B3:B4", "C3:D3"), "abc")
    assert obs.astype({"group": object}).fillna("").to_dict("list") == {
        "file": ["a", "b", "c"],
        "group": ["control", "control", ""],
        "before": [1, 2, 4],
        "after": [1, 3, 5],
    }


@pytest.mark.parametrize(
    "text",
    [
        "file,10_at,unit\na,1,nM\nb,2,nM",
        "file,unit,10_at\na,nM,1\nb,pM,2000",
        "file,10_at (nM),unit\na,1,nM\nb,2,",
        "file,10_at\n,nM\na,1\nb,2",
        "file,10_at\nunit,[nmol/L]\na,1\nb,2",
        "file,10_at\na,1\nb,2\nunits,nM",
        "file,X10_at..nM.\na,1\nb,2",
        "file,11_at,unit,10_at,unit.1\na,1,fM,1,nM\nb,1,fM,2,nM",
        "file,10_at,Spike-in units\na,1,nM\nb,2,nM",
        "file,10_at,10_at unit\na,1,nM\nb,2,nM",
        "file,dose,unit,10_at (nM)\na,5,uM,1\nb,5,uM,2",
        "file,age,unit,10_at (nM)\na,5,days,1\nb,5,days,2",
        "file,probeset,conc,unit\na,10_at,1,nM\nb,10_at,2000,pM",
        "file,probeset,conc\n,,nM\na,10_at,1\nb,10_at,2",
    ],
)
def test_a_sheet_may_state_the_unit_anywhere(spikes, saved, text):
    assert spikes(text) == [1000, 2000]
    if "probeset" not in text:
        for frame in (pd.read_csv(saved(text)), ac.io.read_samples(saved(text), "ab")):
            assert join_samples(frame, ["a", "b"], PAIRS)[1]["10_at"].tolist() == [1000, 2000]


@pytest.mark.filterwarnings("ignore:.*passed over")
@pytest.mark.parametrize(
    ("read", "header", "row"),
    [
        (lambda path: join_samples(path, ["a"], PAIRS), "file,10_at{}", "a,1"),
        (lambda path: join_samples(path, ["a"], PAIRS), "file,probeset,conc{}", "a,10_at,1"),
        (ac.read_spike_table, "array,probeset,probe,pm,mm,conc{}", "a,g,1,9,8,1"),
        (ac.io.read_length_series, "length,pm,mm,conc{}", "25,9,8,1"),
    ],
)
def test_units_that_conflict_or_are_not_molar_are_refused(saved, read, header, row):
    gaps = "," * row.count(",")
    for text, message in [
        (f"{header.format(' (pM)')},unit\n{row},nM\n", "'nM' conflicts"),
        (f"{header.format(' (pM)')}\n{gaps}nM\n{row}\n", "'nM' in the row of units conflicts"),
        (f"{header.format('')},unit\n{gaps}fM,\n{row},nM\n", "'nM' conflicts with the fM"),
        (f"{header.format('')},unit\n{row},ng/ml\n", "not a molar unit"),
        (f"{header.format('')}\n{gaps}ng/ml\n{row}\n", "not a molar unit"),
    ]:
        with pytest.raises(FileError, match=message):
            read(saved(text))


@pytest.mark.parametrize("blank", [b"\n", b"\r\n", b" \t\n", b",,\n", b'"",""\n'])
def test_blank_lines_take_no_memory_of_their_own(sheet, blank):
    run = blank * 300_000
    content = run + b"file,n\na,1\n" + run + b"b,2\n" + run
    packed = gzip.compress(content, compresslevel=1)
    sheet("file,n\na,1\nb,2")  # Imports take memory too.
    tracemalloc.start()
    obs = sheet(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(obs["n"]) == [1, 2]
    assert peak < 4 * len(content) + 2**25
    with pytest.raises(FileError, match="row 900004: 3 cells"):
        sheet(content + b"c,1,2\n")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b"<row/>" * 3_000_000, "unpacks to more than"),
        (b'<row r="2000000000"><c><v>1</v></c></row>', "rows in a sheet"),
    ],
    ids=["many rows", "a far row"],
)
def test_a_workbook_that_expands_hugely_is_refused(sheet, rows, message):
    source, content = zipfile.ZipFile(io.BytesIO(workbook([["file"], ["a"]]))), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as book:
        for part in source.namelist():
            book.writestr(part, source.read(part).replace(b"</sheetData>", rows + b"</sheetData>"))
    with pytest.raises(FileError, match=message):
        sheet(content.getvalue())


def test_a_sparse_container_is_written_like_a_dense_one(tmp_path):
    from scipy.sparse import csr_matrix

    adata = ac.datasets.simulate_spikes(2, n_pairs=3)
    sparse = adata.copy()
    sparse.X = csr_matrix(adata.X)
    ac.io.write_spike_table(sparse, tmp_path / "spikes.csv")
    np.testing.assert_array_equal(ac.read_spike_table(tmp_path / "spikes.csv").X, adata.X)
