import numpy as np
import pandas as pd
import pytest

import affychem as ac

QUICK = ("-p", 200, "--no-cross-validation")


@pytest.fixture
def spikes():
    return ac.datasets.simulate_spikes(3, n_pairs=4, replicates=1)


@pytest.fixture
def table(spikes, tmp_path):
    ac.io.write_spike_table(spikes, tmp_path / "spikes.csv")
    return tmp_path / "spikes.csv"


def test_u133_from_one_command(cli, data, tmp_path):
    result = cli("fit", data / "latin_square/u133_spikes.csv", "-o", tmp_path)
    assert result.stdout.startswith("Perhaps: global depletion fits better than Langmuir's")
    assert "cannot decide between global depletion and Sips's isotherm" in result.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"fits.csv", "fit.h5ad", "report.html"}
    fits, adata = pd.read_csv(tmp_path / "fits.csv"), ac.io.read_h5ad(tmp_path / "fit.h5ad")
    first = "probeset probe model status physical A_pm B_pm K_pm A_mm B_mm K_mm p deviance p_value"
    assert fits.columns[:14].tolist() == first.split()
    assert len(fits) == 3 * 498
    np.testing.assert_allclose(fits.deviance, ac.get.fits(adata).deviance)
    assert ac.get.regime(adata).verdict == "global"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<td>{ac.get.chip_p(adata)['median']:.0f}</td>" in page
    assert f"<td>{ac.get.prediction_errors(adata).median_log2_error['none']:.3f}</td>" in page
    assert f"<td>{ac.get.contest(adata).models.deviance[True, 'sips']:.0f}</td>" in page
    assert "simulated" not in page


def test_an_h5ad_with_options_unknown_arrays_and_unspiked_pairs(cli, spikes, tmp_path):
    truth = spikes.layers["concentration"][9, [0, 4]]
    spikes.layers["concentration"][9] = spikes.layers["concentration"][:, 8:] = np.nan
    ac.io.write_h5ad(spikes, tmp_path / "in.h5ad")
    result = cli("fit", tmp_path / "in.h5ad", "-o", tmp_path, *QUICK, "--scale-arrays")
    assert "p was held at 200 pM" in result.stdout
    adata = ac.io.read_h5ad(tmp_path / "fit.h5ad")
    assert adata.var.p.tolist() == [200] * 8
    assert adata.obs.fit_scale.count() == 13
    predicted = pd.read_csv(tmp_path / "predictions.csv").query("known_pM.isna()")
    np.testing.assert_allclose(predicted.estimate_pM, truth, rtol=0.2)


def test_refitting_a_file_in_place_keeps_its_unspiked_pairs(cli, spikes, tmp_path):
    spikes.layers["concentration"][2:] = spikes.layers["concentration"][:, 8:] = np.nan
    ac.io.write_h5ad(spikes, tmp_path / "fit.h5ad")
    assert "No pair has enough points" in cli("fit", tmp_path / "fit.h5ad", "-o", tmp_path).stdout
    assert ac.io.read_h5ad(tmp_path / "fit.h5ad").shape == spikes.shape


def test_cel_files_give_the_fits_of_their_intensities(cli, spikes, tmp_path):
    for name, pm, mm in zip(spikes.obs_names, spikes.X, spikes.layers["mm"], strict=True):
        cells = np.vstack([np.r_[pm, 50], np.r_[mm, 40]])
        ac.io.write_cel_file(tmp_path / f"cel/{name}.CEL", cells, chip_type="Tiny")
    probes = pd.DataFrame({"probeset": [*spikes.var.probeset, "other_at"], "x": range(13), "y": 0})
    probes.to_csv(tmp_path / "Tiny.csv", index=False)
    sheet = pd.DataFrame(spikes.layers["concentration"][:, ::4], spikes.obs_names)
    sheet.columns = [f"{name} (pM)" for name in spikes.var.probeset[::4]]
    sheet.to_csv(tmp_path / "samples.csv", index_label="array")
    arguments = "fit", tmp_path / "cel", "--layout", tmp_path / "Tiny.csv", "-o", tmp_path / "out"
    assert "Give them with --samples" in cli(*arguments).stderr
    result = cli(*arguments, "--samples", tmp_path / "samples.csv", *QUICK)
    assert result.exit_code == 0, result.stderr
    ac.tl.fit_isotherms(spikes, p=200)
    fits = pd.read_csv(tmp_path / "out/fits.csv")
    np.testing.assert_allclose(fits.deviance, ac.get.fits(spikes).deviance, rtol=1e-4)


@pytest.mark.r
def test_check_glm_reaches_the_report(cli, table, tmp_path):
    result = cli("fit", table, "-o", tmp_path, "--check-glm", *QUICK)
    n = pd.read_csv(tmp_path / "fits.csv").physical.sum()
    assert n == len(pd.read_csv(tmp_path / "glm_check.csv")) > 12
    for text in (result.stdout, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert f"agrees on {n} of {n} physical fits" in text


@pytest.mark.parametrize("name", ["bad.csv", "bad.xlsx"])
def test_a_bad_cell_is_named_and_nothing_is_written(cli, table, name, tmp_path):
    rows = pd.read_csv(table)
    rows.loc[5, "concentration_pM"] = -1
    (rows.to_csv if name.endswith("csv") else rows.to_excel)(tmp_path / name, index=False)
    result = cli("fit", tmp_path / name, "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert all(part in result.stderr for part in (name, "row 7", "negative"))
    assert not (tmp_path / "out").exists()


def test_mistakes_get_a_short_message(cli, table, spikes, tmp_path):
    del spikes.layers["concentration"]
    ac.io.write_h5ad(spikes, tmp_path / "plain.h5ad")
    for arguments, message in (
        ([tmp_path / "absent.csv"], "absent.csv: no such file"),
        ([table, table], "2 tables were given"),
        ([table, "--samples", table], "--samples is for CEL files"),
        ([table, "-p", "nan"], "p is nan"),
        ([tmp_path / "plain.h5ad"], "plain.h5ad: No concentration is known"),
    ):
        result = cli("fit", *arguments, "-o", tmp_path / "out")
        assert result.exit_code == 1
        assert message in result.stderr


def test_other_files_and_typos_are_not_taken_for_cel_files(cli, table, tmp_path):
    (tmp_path / "chip.cdf").write_text("[CDF]\nVersion=GC3.0\n")
    pd.read_csv(table).to_csv(tmp_path / "table.zip")
    for name, message in (
        ("chip.cdf", "this is a CDF file"),
        ("table.zip", "the archive holds table"),
        ("spikes[1].csv", "Check the path"),
    ):
        assert message in cli("fit", tmp_path / name, "-o", tmp_path / "out").stderr


def test_a_table_left_by_an_earlier_run_is_removed_with_a_note(cli, spikes, tmp_path):
    ac.io.write_spike_table(spikes[:2], tmp_path / "short.csv")
    (tmp_path / "predictions.csv").write_text("old")
    result = cli("fit", tmp_path / "short.csv", "-o", tmp_path, *QUICK)
    assert "predictions.csv was from an earlier run, and was removed" in result.stderr
    assert not (tmp_path / "predictions.csv").exists()


def test_the_report_of_calibrate_is_kept(cli, table, tmp_path):
    for name in ("qc.csv", "report.html"):
        (tmp_path / name).write_text("calibrated")
    result = cli("fit", table, "-o", tmp_path, *QUICK)
    assert result.exit_code == 1
    assert "is the report of 'affychem calibrate'" in result.stderr
    assert (tmp_path / "report.html").read_text() == "calibrated"


def test_an_interrupted_run_leaves_the_earlier_results(cli, table, monkeypatch, tmp_path):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    cli("fit", table, "-o", tmp_path / "out", *QUICK)
    earlier = contents()
    monkeypatch.setattr(ac.report, "write_fit_report", interrupt)
    assert cli("fit", table, "-o", tmp_path / "out", "-p", 50, "--no-cross-validation").exit_code
    assert contents() == earlier
    assert len(earlier) == 3


def test_the_contest_can_be_left_out(cli, table, tmp_path):
    result = cli("fit", table, "-o", tmp_path, "--no-contest", "--no-cross-validation")
    assert "Sips's isotherm, which can pass for depletion, was not weighed" in result.stdout
