"""affychem info."""

import re
import shutil

import numpy as np
import pandas as pd

import affychem as ac


def rows(result):
    return [re.split(r"  +", line) for line in result.stdout.splitlines()[1:]]


def test_each_kind_of_file(cli, data, tmp_path):
    spikes = data / "latin_square" / "u133_spikes.csv"
    ac.io.write_h5ad(ac.read_spike_table(spikes), tmp_path / "fit.h5ad")
    names = [
        "Test3-1.text.CEL",
        "TestA1.CEL",
        "Test3-1.calvin.CEL",
        "Test3.text.CDF",
        "Test3_probes.tsv",
    ]
    result = cli(
        "info", *(data / "formats" / name for name in names), spikes, tmp_path / "fit.h5ad"
    )
    size = "126 rows x 126 columns"
    assert result.exit_code == 0
    assert [row[1:4] for row in rows(result)] == [
        ["CEL, text (version 3)", "Test3", size],
        ["CEL, binary (version 4)", "Test3", size],
        ["CEL, Calvin", "Test3", size],
        ["layout, CDF", "Test3", size],
        ["layout", "-", "-"],
        ["spike table", "-", "14 arrays x 498 pairs"],
        ["AnnData (.h5ad)", "-", "14 arrays x 498 pairs"],
    ]
    assert rows(result)[4][4] == "6,354 pairs in 345 probesets, with sequences"


def test_a_folder_an_archive_and_a_zipped_layout(cli, data, tmp_path):
    for name, chip_type in (("a", "One"), ("b", "Two")):
        ac.io.write_cel_file(tmp_path / "raw" / f"{name}.CEL", np.ones((2, 3)), chip_type=chip_type)
    archive = shutil.make_archive(tmp_path / "GSE1_RAW", "tar", tmp_path / "raw")
    cdf = shutil.make_archive(tmp_path / "cdf", "zip", data / "formats", "Test3.binary.CDF")
    found = rows(cli("info", tmp_path / "raw", archive, cdf))
    assert [row[2] for row in found[:4]] == ["One", "Two", "One", "Two"]
    assert found[3][::3] == [f"{archive}/b.CEL", "2 rows x 3 columns"]
    assert found[4][1] == "layout"


def test_bad_files_are_named_and_the_rest_still_described(cli, data, tmp_path):
    good = data / "formats" / "TestA1.CEL"
    (tmp_path / "cut.CEL").write_bytes(good.read_bytes()[:-100])
    others = [data / "formats" / "Test3-1.CHP", data / "formats" / "Test3-1.EXP"]
    result = cli("info", tmp_path / "cut.CEL", *others, tmp_path / "absent", good)
    assert result.exit_code == 1
    assert [row[0] for row in rows(result)] == [str(good)]
    causes = [
        "cut short",
        "not a CEL file: it is a CHP",
        "not a CEL file: it is an EXP",
        "no such file",
    ]
    for line, cause in zip(result.stderr.splitlines(), causes, strict=True):
        assert cause in line


def test_a_spike_table_as_a_workbook_and_one_with_a_fault(cli, tmp_path):
    row = {"array": "a", "probeset": "b", "probe": 1, "concentration_pM": 2, "pm": 90, "mm": 80}
    pd.DataFrame([row]).to_excel(tmp_path / "good.xlsx", index=False)
    pd.DataFrame([row | {"pm": "sat"}]).to_csv(tmp_path / "bad.csv", index=False)
    result = cli("info", tmp_path / "good.xlsx", tmp_path / "bad.csv")
    assert rows(result)[0][1] == "spike table"
    assert re.search("bad.csv, row 2, column 'pm': .*'sat' is not a number", result.stderr)
