import numpy as np
import pandas as pd
import pytest

from affychem.errors import AffychemWarning, FileError
from affychem.io import read_layout

pytestmark = pytest.mark.filterwarnings("error::affychem.errors.AffychemWarning")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\t", b";"),
        lambda text: text.replace(b"\t", b" \t"),
        lambda text: text.replace(b"\nb_at", b'\n\n"b_at"'),
        lambda text: text.replace(b"\nb_at", b"\n" + text.splitlines()[0] + b"\nb_at"),
        lambda text: b"Probes of my chip\n" + text,
        lambda text: text.decode().encode("utf-16"),
        lambda text: text.replace(b"GGAAA", b"ggaaa"),
    ],
)
def test_a_table_saved_another_way_reads_the_same(chip, saved, rows, resave):
    assert resave(chip.table()) != chip.table()
    layout = read_layout(saved(resave(chip.table())))
    assert rows(layout) == chip.expected()
    assert layout.pairs["sequence"].tolist() == chip.probes()["sequence"].tolist()


def test_a_workbook(chip, rows, tmp_path):
    chip.probes().to_excel(tmp_path / "probes.xlsx")
    assert rows(read_layout(tmp_path / "probes.xlsx")) == chip.expected()


def test_scattered_rows_are_grouped_and_given_mms_are_kept(saved, rows):
    table = b"probeset,x,y,mm_x,mm_y\n007,0,0,1,0\nNA,0,1,1,1\n007,0,2,1,2\n"
    layout = read_layout(saved(table))
    assert rows(layout) == [("007", 1, 0, 0, 1, 0), ("007", 2, 0, 2, 1, 2), ("NA", 1, 0, 1, 1, 1)]
    assert not layout.has_sequences


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"\t9\t", b"\t-9\t", "row 6, column 'Probe X': '-9' is not a place"),
        (b"\t9\t", b"\t9.5\t", "row 6, column 'Probe X'"),
        (b"\t4\t", b"\t4\tXX", "row 6, column 'Probe Sequence': 'XX.*not a sequence"),
        (b"c_at\t7", b"Total\t7", "row 9: a row of totals"),
        (b"Probe Y", b"Why", "'y' is missing"),
    ],
)
def test_a_bad_cell_is_placed(chip, saved, old, new, message):
    with pytest.raises(FileError, match=message):
        read_layout(saved(chip.table().replace(old, new)))


def test_a_table_cut_in_its_last_sequence_is_refused(chip, saved):
    with pytest.raises(FileError, match=r"row 9.*cut short"):
        read_layout(saved(chip.table()[:-5]))


def test_a_repeated_row_counts_once(chip, saved, rows):
    with pytest.warns(AffychemWarning, match=r"repeat.*1, in c_at"):
        layout = read_layout(saved(chip.table() + chip.table().splitlines(keepends=True)[-1]))
    assert rows(layout) == chip.expected()


def test_a_table_whose_probes_leave_no_room_for_mms_has_none(chip, saved):
    dense = chip.but(probesets={str(x): [(x, y) for y in range(7)] for x in range(11)})
    layout = read_layout(saved(dense.table()))
    assert (layout.has_mm, len(layout.pairs)) == (False, 77)


def test_the_table_of_a_snp_chip_is_refused(chip, saved):
    with pytest.raises(FileError, match="SNP chip"):
        read_layout(saved(chip.probes().assign(Allele="A").to_csv(index=False).encode()))


def test_an_odd_probe_with_a_pm_in_its_mms_place_is_reported(chip, saved, rows):
    chip = chip.but(probesets={"a_at": [(x, 0) for x in range(11)], "b_at": [(4, 1)]})
    with pytest.warns(AffychemWarning, match="1 of its 12 PM probes have no MM"):
        layout = read_layout(saved(chip.table()))
    assert rows(layout) == chip.but(without_mm=[(4, 0)]).expected()


def test_a_probe_that_a_revision_replaced_gets_no_sequence(chip, saved):
    revised = chip.table().replace(b"\nb_at", b"\nnew_at")
    with pytest.warns(AffychemWarning, match=r"2 of its 8 pairs got no sequence \(in b_at\)"):
        layout = read_layout(saved(chip.text()), saved(revised, "probes"))
    expected = chip.probes()["sequence"].where(layout.pairs["probeset"] != "b_at", "")
    assert layout.pairs["sequence"].tolist() == expected.tolist()


def test_a_custom_layout_takes_sequences_from_the_makers_table(chip, saved):
    custom = chip.but(probesets={"gene": [(7, 0), (5, 2), (9, 4), (0, 0)]})
    layout = read_layout(saved(custom.text()), saved(chip.table(), "probes"))
    assert layout.pairs["sequence"].tolist() == custom.probes()["sequence"].tolist()


def test_probes_without_sequences_or_of_a_larger_chip_are_refused(chip, saved):
    cdf = saved(chip.text())
    with pytest.raises(FileError, match="holds no probe sequences"):
        read_layout(cdf, cdf)
    with pytest.raises(FileError, match="outside its 8 rows"):
        read_layout(cdf, saved(chip.table().replace(b"\t9\t", b"\t99\t"), "probes"))


def test_real_probes_of_another_chip_are_refused(data):
    with pytest.raises(FileError, match=r"probe_tab.gz: these are not the probes of .*cdf.rda"):
        read_layout(data / "u133a/hgu133ahsentrezgcdf.rda", data / "u95a/HG-U95Av2_probe_tab.gz")


def test_affymetrix_table_agrees_with_pandas(data):
    path = data / "u95a/HG-U95Av2_probe_tab.gz"
    table, pairs = pd.read_csv(path, sep="\t"), read_layout(path).pairs
    ours = pairs[["probeset", "x", "y", "sequence"]].to_numpy()
    assert np.array_equal(ours, table.iloc[:, [0, 1, 2, 4]].to_numpy())


def test_sequences_from_a_table_fit_the_cdfs_own_pairs(data):
    table = data / "formats/Test3_probes.tsv"
    joined = read_layout(data / "formats/Test3.binary.CDF", table)
    assert joined.pairs.equals(read_layout(table).pairs)
