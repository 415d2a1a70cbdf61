import re

import numpy as np
import pytest

import affychem as ac
from affychem.report._fit_answer import answer


def fitted(simulation, **options):
    return ac.tl.fit_isotherms(ac.datasets.simulate_spikes(**simulation), copy=True, **options)


@pytest.mark.parametrize(
    ("model", "options", "headline"),
    [
        ("none", {}, "No: "),
        ("local", {}, "Yes: the target is depleted, and the depletion is local"),
        ("global", {}, "Yes: the target is depleted, and the depletion is global"),
        ("global", {"models": ("none", "global")}, "do not settle of which kind"),
        ("global", {"models": "global"}, "Depletion was not tested."),
        ("global", {"p": 150}, "held at 150 pM"),
    ],
)
def test_the_answer_names_what_was_simulated(model, options, headline):
    first, *rest = answer(fitted({"model": model}, **options))
    assert headline in first
    if first.startswith("Yes"):
        assert 180 < float(re.search(r"is about (\d+) pM", rest[-1])[1]) < 220


def test_the_page_opens_with_the_answer_and_keeps_names_as_text(tmp_path):
    adata = ac.datasets.simulate_spikes(3)
    names = ["<script>alert(1)</script>", r"$\bad{$ at", "AFFX-a/b_at"]
    adata.var["probeset"] = adata.var.probeset.cat.rename_categories(names)
    adata.obs_names = "<b>" + adata.obs_names
    ac.tl.fit_isotherms(adata, scale_arrays=True)
    text = ac.report.write_fit_report(adata, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("data are simulated") < page.index(text.split("\n")[0]) < page.index("<h2>")
    assert "fewer than 5 transcripts" in text
    assert "&lt;script&gt;" in page
    assert not re.search("<script|<b>", page)
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", page))


def test_a_series_too_short_to_fit_says_so(tmp_path):
    adata = fitted({"n_probesets": 2, "concentrations": [0, 8]})
    for step in (ac.tl.chip_p, ac.tl.cross_validate, ac.tl.predict):
        step(adata)
    assert np.isnan(ac.get.predictions(adata).estimate_pM).all()
    assert "No pair has enough points" in ac.report.write_fit_report(adata, tmp_path / "r.html")
    assert "Too few points" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_intensities_that_fall_are_no_evidence_against_depletion():
    adata = ac.datasets.simulate_spikes(2, replicates=1)
    adata.X, adata.layers["mm"] = 1e6 / adata.X, 1e6 / adata.layers["mm"]
    headline, reason = answer(ac.tl.fit_isotherms(adata, copy=True))
    assert "cannot say" in headline
    assert "does not rise with concentration" in reason


def test_a_subset_of_pairs_does_not_quote_the_whole_chips_interval():
    adata = fitted({"n_probesets": 6, "n_pairs": 3})
    ac.tl.chip_p(adata)
    assert "95% interval" in " ".join(answer(adata))
    assert "95% interval" not in " ".join(answer(adata[:, :9]))


@pytest.mark.parametrize(
    ("simulation", "headline", "finding"),
    [
        ({"model": "global"}, "Yes: the target is depleted", "clearly favour global depletion"),
        ({"model": "sips", "exponent": 1.3}, "No: global depletion fits", "clearly favour Sips's"),
        ({"model": "sips", "exponent": 0.7}, "No: these data show no", "clearly favour Sips's"),
        ({"n_probesets": 3}, "Perhaps: global depletion fits", "With 3 transcripts"),
    ],
)
def test_the_rival_has_a_say_in_the_answer(simulation, headline, finding, tmp_path):
    adata = fitted({"n_probesets": 10, "n_pairs": 4, **simulation}, intervals=False)
    ac.tl.contest(adata, kind="global", n_resamples=200)
    text = ac.report.write_fit_report(adata, tmp_path / "report.html")
    assert text.startswith(headline)
    assert finding in text


def test_a_contest_of_other_data_is_not_reported(tmp_path):
    adata = fitted({"n_probesets": 2, "n_pairs": 3})
    ac.tl.contest(adata)
    adata.X[0] *= 2
    assert "was not weighed" in ac.report.write_fit_report(adata, tmp_path / "report.html")


def test_sips_alone_gets_a_page(tmp_path):
    adata = fitted({"n_probesets": 2, "n_pairs": 3}, models=("none", "sips"))
    text = ac.report.write_fit_report(adata, tmp_path / "report.html")
    assert text.startswith("Depletion was not tested.")


def test_nullable_tables_give_the_same_answer(tmp_path):
    adata = fitted({"n_probesets": 2, "n_pairs": 3})
    expected = ac.report.write_fit_report(adata, tmp_path / "report.html")
    for key, table in adata.varm.items():
        adata.varm[key] = table.convert_dtypes()
    assert ac.report.write_fit_report(adata, tmp_path / "report.html") == expected
