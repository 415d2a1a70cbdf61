"""scanpy's tests on our expression, wherever it comes from."""

import numpy as np
import pandas as pd
import pytest
import scanpy as sc

import affychem as ac

pytestmark = pytest.mark.filterwarnings("ignore:Flagged", "error:Left out")


@pytest.fixture(scope="module")
def arrays():
    adata = ac.datasets.simulate_arrays(6, 400, n_changed=40)
    ac.tl.calibrate(adata)
    return adata


def through_r(arrays):
    return ac.r.from_expression_set(ac.r.to_expression_set(ac.get.expression(arrays)))


def rma_through_r(arrays):
    return ac.r.from_summarized_experiment(ac.r.to_summarized_experiment(ac.tl.rma(arrays)))


def calibrated_by_rma(arrays):
    return ac.get.expression(ac.tl.calibrate(arrays, method="rma", copy=True))


def ranked(expr, **options):
    sc.tl.rank_genes_groups(expr, "group", groups=["treated"], reference="control", method="t-test")
    return sc.get.rank_genes_groups_df(expr, "treated", **options).set_index("names")


def annotation(expr):
    symbols = [f"G{number // 2}" for number in range(expr.n_vars)]
    return pd.DataFrame({"probeset": expr.var_names, "symbol": symbols})


@pytest.mark.parametrize(
    "make",
    [
        ac.get.expression,
        ac.tl.rma,
        calibrated_by_rma,
        *(pytest.param(make, marks=pytest.mark.r) for make in (ac.r.rma, ac.r.mas5)),
        *(pytest.param(make, marks=pytest.mark.r) for make in (through_r, rma_through_r)),
    ],
)
def test_fold_changes_have_the_right_sign_and_size(arrays, make):
    expr = make(arrays)
    right = ac.tl.compare(expr, "~ group")["logFC"]
    found = ranked(expr)["logfoldchanges"]
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found[right.index[:30]], right[:30], rtol=0.1)


def test_gene_names_reach_the_probesets_that_only_raw_still_has(arrays):
    whole = ac.get.expression(arrays)
    part = whole[:, ::-3]
    ac.tl.annotate(part, annotation(whole))
    assert list(part.raw.var["symbol"]) == list(annotation(whole)["symbol"])
    assert list(part.var["symbol"]) == list(annotation(whole)["symbol"][::-3])
    assert "symbol" not in whole.raw.var


def test_collapsed_genes_are_tested_under_their_own_names(arrays):
    expr = ac.get.expression(arrays)
    ac.tl.annotate(expr, annotation(expr))
    by_probeset = ranked(expr, gene_symbols="symbol")
    genes = ac.tl.collapse_to_genes(expr[:, ::-1][:, :300])
    by_gene = ranked(genes).loc[genes.var_names]
    chosen = by_probeset.loc[genes.var["chosen_probeset"]]
    assert list(chosen["symbol"]) == list(by_gene.index)
    np.testing.assert_allclose(by_gene["logfoldchanges"], chosen["logfoldchanges"], rtol=1e-5)
