"""From an accession to named genes, on a simulated series that a local server holds."""

import gzip
import tarfile

import anndata as ad
import pandas as pd
import pytest

import affychem as ac


@pytest.fixture
def series(served, tmp_path, monkeypatch):
    """Publish GSE12345, and return its layout and the simulated truth."""
    monkeypatch.setenv("AFFYCHEM_GEO", served.url)
    arrays = ac.datasets.simulate_arrays(6, 1000, n_changed=20)
    cel = ac.datasets.write_simulated_arrays(arrays, tmp_path / "simulated")
    accessions = [f"GSM{number}" for number in range(1, 7)]
    truth = ac.get.known_concentration(arrays)

    def place(path):
        (served.folder / path).parent.mkdir(parents=True, exist_ok=True)
        return served.folder / path

    def put(path, rows):
        text = "".join("\t".join(row) + "\n" for row in rows)
        place(path).write_bytes(gzip.compress(text.encode()))

    with tarfile.open(place("series/GSE12nnn/GSE12345/suppl/GSE12345_RAW.tar"), "w") as tar:
        for name, accession in zip(arrays.obs_names, accessions, strict=True):
            tar.add(cel / f"{name}.CEL", f"{accession}.CEL")
    sheet = [
        ["!Series_title", "Simulated"],
        ["!Sample_geo_accession", *accessions],
        ["!Sample_characteristics_ch1", *(f"treatment: {g}" for g in arrays.obs["group"])],
        ["!Sample_platform_id", *["GPL1"] * 6],
        ["!Sample_supplementary_file", *(f"{accession}.CEL" for accession in accessions)],
        ["!series_matrix_table_begin"],
    ]
    put("series/GSE12nnn/GSE12345/matrix/GSE12345_series_matrix.txt.gz", sheet)
    genes = [["ID", "Gene symbol"], *([name, f"gene-{name}"] for name in truth.columns)]
    table = [["!platform_table_begin"], *genes, ["!platform_table_end"]]
    put("platforms/GPLnnn/GPL1/annot/GPL1.annot.gz", table)
    return cel / "probes.tsv", truth.groupby(arrays.obs["group"], observed=True).mean()


def test_fetch_calibrate_and_compare(series, cli, tmp_path, monkeypatch):
    layout, truth = series
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # No R can be found.
    assert cli("fetch", "GSE12345", "-o", "study").exit_code == 0

    said = cli("calibrate", "study", "--layout", layout, "-o", "out").stdout
    assert "Using the sample sheet that was fetched with GSE12345" in said
    assert "Using the annotation that was fetched with GSE12345" in said
    assert "symbol" not in pd.read_csv("out/concentration.csv")
    assert "symbol" in ad.read_h5ad("out/expression.h5ad").raw.var

    model = ["--design", "~ treatment", "--contrast", "treated - control"]
    assert cli("compare", "out/expression.h5ad", *model, "-o", "genes").exit_code == 0
    top = pd.read_csv("genes/comparison.csv", index_col=0)[:5]
    assert list(top["symbol"]) == [f"gene-{name}" for name in top.index]
    true_ratio = (truth.loc["treated"] / truth.loc["control"])[top.index]
    assert ((true_ratio > 1.5) == (top["logFC"] > 0)).all()
    assert not true_ratio.between(1 / 1.5, 1.5).any()
    assert top["symbol"].iloc[0] in (tmp_path / "genes/comparison.html").read_text("utf-8")
