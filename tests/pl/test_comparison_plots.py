import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from matplotlib.figure import Figure
from scipy import sparse

import affychem as ac


@pytest.fixture
def expr():
    values = np.random.default_rng(0).normal(5, 0.1, (6, 80))
    values[1::2, :3] += [4, -2, 1]
    obs = pd.DataFrame({"group": list("ababab")}, index=list("uvwxyz"))
    var = pd.DataFrame({"symbol": ["UP", "DOWN", *[None] * 78]}).rename(index="{}_at".format)
    return AnnData(sparse.csr_matrix(values), obs, var, uns={"affychem": {"simulated": True}})


@pytest.fixture
def table(expr):
    return ac.tl.compare(expr, "~ group")


@pytest.fixture
def ax():
    return Figure().subplots()


def test_volcano(table, expr, ax):
    assert ac.pl.volcano(table, expr, fdr=1e-4, ax=ax) is ax
    rest, up, down = (line.get_xydata() for line in ax.lines)
    assert (len(rest), len(up)) == (77, 2)
    row = table.loc["1_at"]
    np.testing.assert_allclose(down, [[row["logFC"], -np.log10(row["P.Value"])]])
    assert [text.get_text() for text in ax.texts] == ["UP", "DOWN", "2_at"]
    assert ax.get_title() == "b - a (simulated)"


def test_ma_names_the_unit(table, expr, ax):
    ac.pl.ma(table, expr, fdr=1e-4, ax=ax)
    np.testing.assert_allclose(ax.lines[2].get_xydata(), [[4, -2]], atol=0.2)
    assert ax.get_xlabel().endswith("log₂ intensity")
    expr.layers["concentration_pM"] = expr.X
    assert ac.pl.ma(table, expr, ax=ax).get_xlabel().endswith("log₂ pM")


def test_the_histogram_counts_every_test(table, ax):
    table.iloc[-1] = np.nan
    assert sum(bar.get_height() for bar in ac.pl.p_value_histogram(table, ax=ax).patches) == 79


def test_the_heat_map_puts_groups_side_by_side(table, expr, ax):
    ac.pl.heat_map(table, expr, n_probesets=3, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == list("uwyvxz")
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "UP (0_at)",
        "2_at",
        "DOWN (1_at)",
    ]
    expected = np.outer([2, 0.5, -1], np.repeat([-1, 1], 3))
    np.testing.assert_allclose(ax.images[0].get_array(), expected, atol=0.3)


def test_the_wrong_data_are_explained(table, expr, ax):
    for arguments, message in [
        ((expr, table), "Expected the table"),
        ((table.drop(columns="logFC"), expr), "Expected the table"),
        ((table[:0], expr), "nothing to show"),
        ((table, expr[:, 5:]), "'0_at', which is no probeset"),
    ]:
        with pytest.raises(ac.AffychemError, match=message):
            ac.pl.heat_map(*arguments, ax=ax)
