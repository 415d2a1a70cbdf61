import re

import numpy as np
import pandas as pd


def test_the_demo_finds_what_it_simulated(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli("demo", "-o", "-a folder")
    assert result.exit_code == 0, result.output
    out = tmp_path / "-a folder"
    for command in ("fit", "calibrate"):
        assert f"$ affychem {command} './-a folder/input/" in result.stdout
        assert "These data are simulated" in (out / command / "report.html").read_text("utf-8")

    truth = pd.read_csv(out / "input" / "simulated_concentration.csv", index_col=0)
    found = pd.read_csv(out / "calibrate" / "concentration.csv", index_col=0)
    errors = np.log2(found / truth[truth >= 1]).stack().dropna()
    printed = re.search(r"simulated targets .* ([\d.]+)% were", result.stdout)[1]
    assert float(printed) == round(100 * (errors.abs() <= 1).mean(), 1) > 90
    assert pd.read_csv(out / "calibrate" / "qc.csv").stands_out.isna().all()

    assert result.stdout.endswith("comparison.html\n")
    best = pd.read_csv(out / "compare" / "comparison.csv", index_col=0).index[:20]
    assert (truth.loc[best].nunique(axis=1) == 2).all()

    fits = pd.read_csv(out / "fit" / "fits.csv").query("model == 'global'")
    assert 150 < fits.p.median() < 260


def test_a_file_in_place_of_the_folder_is_refused(cli, tmp_path):
    (tmp_path / "file").write_text("kept")
    result = cli("demo", "-o", tmp_path / "file" / "out")
    assert result.exit_code == 1
    assert "cannot be written" in result.stderr
    assert (tmp_path / "file").read_text() == "kept"
