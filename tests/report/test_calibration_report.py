import subprocess
import sys
import warnings
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import zarr
from anndata import AnnData

import affychem as ac
from affychem.container.registry import probeset_matrices
from affychem.errors import InputError

MARKUP = '<script>alert("x")</script> & {{ 7 * 7 }}'


class Page(HTMLParser):
    def __init__(self, adata, folder):
        super().__init__()
        self.odd = ac.report.write_calibration_report(adata, folder / "report.html")
        self.html = (folder / "report.html").read_text(encoding="utf-8")
        self.tags, self.words, self.rows = [], [], []
        self.feed(self.html)
        self.text = " ".join("".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.words.append(data)
        if self.rows and self.lasttag in ("td", "th", "a") and data.strip():
            self.rows[-1].append(data)

    def count(self, wanted):
        return sum(tag == wanted for tag, _ in self.tags)


def calibrated(adata, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.AffychemWarning)
        return ac.tl.calibrate(adata, pair_layers=False, copy=True, **options)


@pytest.fixture(scope="module")
def raw():
    return ac.datasets.simulate_arrays(6, 2000)


@pytest.fixture(scope="module")
def good(raw):
    return calibrated(raw, K=0.002, p=200)


def test_good_arrays_are_all_shown_and_none_is_blamed(good, tmp_path):
    page = Page(good, tmp_path)
    assert page.odd.empty
    assert "All 6 arrays were calibrated. None stands out" in page.text
    assert "These data are simulated" in page.text
    assert "borrowed" not in page.text
    assert (page.count("svg"), page.count("img")) == (2 + 6 * 3, 6)
    first = dict(zip(page.rows[0], page.rows[3], strict=True))
    assert first["Array"] == "simulated_1"
    assert first["α"] == f"{good.obs.alpha.iloc[0]:.2f}"
    links = [a.get("src") or a.get("href") for _, a in page.tags if {"src", "href"} & set(a)]
    anchors = {f"#{a['id']}" for _, a in page.tags if "id" in a}
    assert all(link.startswith("data:") or link in anchors for link in links)


def test_each_damaged_array_is_named_with_its_damage(raw, tmp_path):
    adata = raw.copy()
    bubble = (np.hypot(adata.var.x - 60, adata.var.y - 60) < 25).to_numpy()
    rng = np.random.default_rng(0)
    for cells in (adata.X, adata.layers["mm"]):
        cells[1, bubble] /= 3
        cells[2] += 300
        cells[4] = rng.gamma(100, 0.5, adata.n_vars)
    page = Page(calibrated(adata), tmp_path)
    assert sorted(page.odd.index) == ["simulated_2", "simulated_3"]
    assert "a blemish covers" in page.odd["simulated_2"]
    assert "optical background" in page.odd["simulated_3"]
    assert "5 of 6 arrays were calibrated, and 1 refused. 2 stand out" in page.text
    assert "simulated_5 was refused, and has no concentrations. PM probes" in page.text
    assert [row[1] for row in page.rows[3:7]] == ["stands out", "stands out", "refused", "ok"]


def test_a_threefold_scale_stands_out_either_way(good, tmp_path):
    adata = good.copy()
    adata.obs["study_scale"] = [1 / 3, 0.9, 1, 1.1, 1, 3]
    assert list(Page(adata, tmp_path).odd.index) == ["simulated_1", "simulated_6"]


def test_a_study_with_nothing_calibrated_still_says_why(raw, tmp_path):
    adata = raw[:2].copy()
    adata.X[:] = adata.layers["mm"][:] = np.nan
    page = Page(calibrated(adata), tmp_path)
    assert "No array could be calibrated" in page.text
    assert "too few to draw a hook" in page.text


def test_a_chip_without_sequences_or_controls_says_what_is_lost(raw, tmp_path):
    adata = raw[:1, ~raw.var_names.str.startswith("AFFX")].copy()
    del adata.var["sequence"]
    adata.uns["affychem"]["chip_type"] = "Unheard-of"
    page = Page(calibrated(adata), tmp_path)
    assert "Without probe sequences" in page.text
    assert "The absolute scale is borrowed" in page.text
    assert "no estimates for hybridisation controls" in page.text


def test_names_stay_text(good, tmp_path):
    adata = good.copy()
    adata.obs_names = [f"{number}{MARKUP}" for number in range(6)]
    adata.uns["affychem"]["chip_type"] = MARKUP
    adata.obs["log_background"] = [9, 2, 2, 2, 2, 2.0]
    page = Page(adata, tmp_path)
    assert page.count("script") == 0
    assert f"0{MARKUP} stands out" in page.text


def test_a_huge_study_on_disk_gives_a_small_page_from_few_reads(good, tmp_path):
    n_arrays, odd, reads = 5000, 1234, []

    class Counted(zarr.storage.MemoryStore):
        async def get(self, key, *arguments, **options):
            reads.append(key)
            return await super().get(key, *arguments, **options)

    def on_disk(matrix):
        shape = n_arrays, matrix.shape[1]
        return zarr.create_array(
            Counted(), shape=shape, chunks=(1, shape[1]), dtype="f4", fill_value=9
        )

    rows = np.arange(n_arrays) % good.n_obs
    obs = good.obs.iloc[rows].set_axis(pd.Index([f"array {n}" for n in range(n_arrays)]))
    obs.loc[f"array {odd}", "alpha"] = 0.2
    curves = {
        key: values[rows] for key, values in good.obsm.items() if key not in probeset_matrices(good)
    }
    study = AnnData(
        on_disk(good.X),
        obs,
        good.var,
        good.uns,
        layers={"mm": on_disk(good.X)},
        obsm=curves | {"concentration_pM": on_disk(good.obsm["concentration_pM"])},
    )
    page = Page(study, tmp_path)
    assert list(page.odd.index) == [f"array {odd}"]
    assert page.rows[3][:2] == [f"array {odd}", "stands out"]
    assert 600 < len(reads) < 2000
    assert len(page.html) < 3e6


def test_the_report_is_drawn_without_matplotlib():
    check = "import sys, affychem.report._calibration; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_arrays_must_be_calibrated_first(raw, tmp_path):
    with pytest.raises(InputError, match=r"affychem\.tl\.calibrate"):
        ac.report.write_calibration_report(raw, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())
