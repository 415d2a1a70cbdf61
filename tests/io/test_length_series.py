import numpy as np
import pytest
from numpy.testing import assert_allclose

import affychem as ac
from affychem.errors import FileError

CLEAN = """length,concentration_pM,pm,mm
25,14,1000,40
14,1.4,10,4
14,1.4,1000,9
25,1.4,50.5,
"""
SAVED_BY_EXCEL = """Length series, run 3;;;;
Target;Probe length (nt);Conc. (fM);PM intensity;MM intensity
a;25;14000;1000;40
a;14;1400;10;4
b;14;1400;1000;9
a;25;1400;50,5;NA
;;;;
"""


@pytest.mark.parametrize(("text", "encoding"), [(CLEAN, "utf-8"), (SAVED_BY_EXCEL, "utf-16")])
def test_logs_are_averaged(tmp_path, text, encoding):
    (tmp_path / "series.csv").write_text(text, encoding)
    adata = ac.read_length_series(tmp_path / "series.csv")
    assert adata.var["length"].tolist() == [14, 25]
    assert adata.obs_names.tolist() == ["1.4 pM", "14 pM"]
    assert_allclose(adata.X, [[100, 50.5], [np.nan, 1000]])
    assert_allclose(adata.layers["mm"], [[6, np.nan], [np.nan, 40]])
    assert_allclose(adata.layers["concentration"], [[1.4, 1.4], [14, 14]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length,", "size,", "the column 'length' is missing"),
        ("25,14,", "25.5,14,", "row 2, column 'length': '25.5' is not a whole number"),
        ("25,14,", "0,14,", "row 2, column 'length': the length '0' is not positive"),
        ("25,14,", "25,,", "row 2, column 'concentration_pM': the concentration is missing"),
        (",10,4", ",0,4", "row 3, column 'pm': the intensity '0' has no logarithm"),
        (",10,4", ",10,-4", "row 3, column 'mm': the intensity '-4' is negative"),
    ],
)
def test_mistakes_are_located(tmp_path, old, new, message):
    (tmp_path / "series.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(FileError, match=message):
        ac.read_length_series(tmp_path / "series.csv")


def test_a_row_of_totals_is_refused(tmp_path):
    (tmp_path / "series.csv").write_text(SAVED_BY_EXCEL.replace("\n;;;;", "\nTotal;78;9;9;9"))
    with pytest.raises(FileError, match="row 7, column 'Target': 'Total' marks a summary"):
        ac.read_length_series(tmp_path / "series.csv")
