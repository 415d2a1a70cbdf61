import re

import numpy as np
from PIL import Image


def test_all_eleven_are_drawn(cli, data, tmp_path):
    result = cli("figures", "-o", tmp_path)
    assert result.exit_code == 0
    paths = sorted(tmp_path.iterdir())
    assert [path.name for path in paths] == [f"figure-{n:02}.png" for n in range(1, 12)]
    assert result.stdout.splitlines() == list(map(str, paths))
    assert "missing" not in result.stderr
    for path in paths:
        with Image.open(path) as image:
            saturation = np.asarray(image.convert("HSV"))[..., 1]
        assert (saturation > 100).mean() > 0.002, f"{path.name} has no coloured curve"


def test_without_data_it_draws_the_rest_and_says_so(cli, served, monkeypatch, tmp_path):
    monkeypatch.setenv("AFFYCHEM_DATA", str(tmp_path / "empty"))
    monkeypatch.setenv("AFFYCHEM_DATA_MIRROR", served.url)
    only = [word for number in (4, 6, 10, 11) for word in ("--only", number)]
    result = cli("figures", "-o", tmp_path / "out", *only)
    assert result.exit_code == 1
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["figure-06.png"]
    squares, array = (line for line in result.stderr.splitlines() if "missing for" in line)
    assert "figures 4, 11." in squares
    assert "latin_square/hgu.rda" in squares
    assert "figure 10." in array
    assert len(set(served.requests)) == 2


def test_a_damaged_data_set_does_not_stop_the_other_figures(cli, data, monkeypatch, tmp_path):
    (tmp_path / "latin_square").mkdir()
    for file in (data / "latin_square").iterdir():
        (tmp_path / "latin_square" / file.name).write_text("damaged")
    monkeypatch.setenv("AFFYCHEM_DATA", str(tmp_path))
    result = cli("figures", "-o", tmp_path / "out", "--only", 5, "--only", 6)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["figure-06.png"]
    assert "missing for figure 5." in result.stderr
    assert re.search(r"hgu\.rda: .* Download or copy it again", result.stderr)
