import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import affychem as ac
from affychem import container
from affychem.errors import AffychemWarning, InputError
from affychem.io.annotation.match import match_annotation

GENES = pd.DataFrame(
    {"symbol": ["A", "A", "A /// B", "", "C"], "entrez_id": ["1", "1", "1 /// 2", "", "3"]},
    index=["a_at", "b_at", "c_at", "d_at", "e_at"],
)


def expression(probesets):
    expr = ad.AnnData(pd.DataFrame(1.0, ["x", "y"], list(probesets)))
    expr.obs = container.plain_strings(expr.obs)
    return expr


@pytest.fixture
def expr():
    expr = expression(GENES.index)
    expr.X = np.array([[1.0, 6, 9, 9, 2], [5, 6, 9, 9, 3]])
    expr.layers["log2_se"] = expr.X / 10
    ac.tl.annotate(expr, GENES[::-1])
    return expr


@pytest.fixture(scope="module")
def gpl96(data):
    return ac.io.read_annotation(data / "metadata" / "GPL96.txt.gz")


def test_gpl96_names_plek_and_gpl97_is_refused(gpl96, data):
    expr = expression(gpl96.index[::-1])
    with pytest.raises(InputError, match=r"GPL97.annot.gz has 168 of the 22,283 .*\(0.8%\)"):
        ac.tl.annotate(expr, data / "metadata" / "GPL97.annot.gz")
    assert "symbol" not in expr.var
    ac.tl.annotate(expr, gpl96)
    assert expr.var.loc["203471_s_at"].tolist() == ["PLEK", "pleckstrin", "5341"]


def test_brainarray_probesets_are_matched_by_gene(gpl96, data):
    names = ac.io.read_layout(data / "u133a" / "u133a_probes.tsv.gz").pairs["probeset"].unique()
    with pytest.warns(AffychemWarning, match="matched by gene"):
        genes = match_annotation(gpl96, pd.Index(names))
    assert gpl96.loc["1053_at", "symbol"] == "RFC2"
    assert genes.loc[["1053_at", "203471_s_at"], "symbol"].tolist() == ["CEBPE", "PLEK"]
    with pytest.raises(InputError, match="another chip"):
        match_annotation(data / "metadata" / "GPL97.annot.gz", pd.Index(names))


def test_a_part_of_the_data_or_of_the_annotation_will_do():
    assert match_annotation(GENES, pd.Index(["e_at"]))["symbol"].tolist() == ["C"]
    with pytest.warns(AffychemWarning, match=r"1 of the 5 probesets \(20.0%\)"):
        assert match_annotation(GENES[:1], GENES.index)["symbol"].tolist() == ["A", "", "", "", ""]


def test_names_survive_h5ad_and_serve_scanpy(expr, tmp_path):
    import scanpy as sc

    ac.io.write_h5ad(expr, tmp_path / "expr.h5ad")
    stored = ac.io.read_h5ad(tmp_path / "expr.h5ad")
    assert stored.var.to_dict() == expr.var.to_dict()
    assert sc.get.obs_df(stored, ["C"], gene_symbols="symbol")["C"].tolist() == [2, 3]


@pytest.mark.r
def test_names_survive_the_trip_to_r(expr):
    back = ac.r.from_expression_set(ac.r.to_expression_set(expr))
    pd.testing.assert_frame_equal(back.var, expr.var)


@pytest.mark.parametrize(("rule", "first"), [("mean", 1), ("variance", 0)])
def test_each_gene_keeps_the_probeset_that_the_rule_names(expr, rule, first):
    genes = ac.tl.collapse_to_genes(expr, rule=rule)
    assert genes.var["chosen_probeset"].to_dict() == {"A": expr.var_names[first], "C": "e_at"}
    assert genes.var["n_probesets"].tolist() == [2, 1]
    np.testing.assert_array_equal(genes.layers["log2_se"], expr.X[:, [first, 4]] / 10)
    assert list(ac.tl.collapse_to_genes(expr, by="entrez_id").var_names) == ["1", "3"]


@pytest.mark.parametrize("form", ["sparse", "view", "backed", "nullable", "repeated"])
def test_any_ordinary_anndata_will_do(expr, form, tmp_path):
    expr.write_h5ad(tmp_path / "expr.h5ad")
    if form == "sparse":
        expr.X = sparse.csr_matrix(expr.X)
    elif form == "view":
        expr = expr[:, ::-1]
    elif form == "backed":
        expr = ad.read_h5ad(tmp_path / "expr.h5ad", backed="r")
    elif form == "nullable":
        expr.var = expr.var.astype("string").set_axis(expr.var_names.astype("string"))
    else:
        expr = expr[:, [0, 1, 1, 4]].copy()
    ac.tl.annotate(expr, GENES)
    genes = ac.tl.collapse_to_genes(expr)
    assert genes.to_df().loc["y"].to_dict() == {"A": 6, "C": 3}
    ac.io.write_h5ad(genes, tmp_path / "genes.h5ad")


def test_mistakes_are_named(expr):
    with pytest.raises(InputError, match=r"Run affychem\.tl\.annotate first"):
        ac.tl.collapse_to_genes(expression(GENES.index))
    with pytest.raises(InputError, match="'mean' or 'variance'"):
        ac.tl.collapse_to_genes(expr, rule="median")
    with pytest.raises(InputError, match="no values"):
        ac.tl.collapse_to_genes(expr[:0])
    with pytest.raises(InputError, match="not one of raw probe pairs"):
        ac.tl.annotate(ac.datasets.simulate_spikes(), GENES)
    assert match_annotation(GENES, pd.Index([])).shape == (0, 3)
