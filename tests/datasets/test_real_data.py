import hashlib
import tarfile

import numpy as np
import pytest

import affychem as ac
from affychem.datasets._files import _sources
from affychem.errors import DownloadError


@pytest.fixture
def mirror(served, tmp_path, monkeypatch):
    monkeypatch.delenv("AFFYCHEM_DATA")
    monkeypatch.setenv("AFFYCHEM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("AFFYCHEM_DATA_MIRROR", served.url)

    def place(name):
        path = served.folder / _sources()[name]["address"]
        path.parent.mkdir(parents=True)
        return path

    return place


@pytest.mark.parametrize("chip", ["u133", "u95"])
def test_a_latin_square_equals_the_table_checked_against_cel_files(data, chip):
    ours = ac.datasets.latin_square(chip)
    table = ac.read_spike_table(data / "latin_square" / f"{chip}_spikes.csv")
    assert ours.to_df().equals(table.to_df())
    for layer in ("mm", "concentration"):
        np.testing.assert_array_equal(ours.layers[layer], table.layers[layer])
    if chip == "u133":
        assert "sequence" not in ours.var
    else:
        assert ours.var["sequence"].equals(table.var["sequence"])


def test_every_pinned_checksum_fits_its_file(data):
    for name, source in _sources().items():
        assert hashlib.sha256((data / name).read_bytes()).hexdigest() == source["sha256"], name


def test_a_file_is_downloaded_once(data, mirror, served):
    original = (data / "latin_square/hgu.rda").read_bytes()
    mirror("latin_square/hgu.rda").write_bytes(original)
    for _ in range(2):
        assert (ac.datasets.fetch("latin_square") / "hgu.rda").read_bytes() == original
    assert len(served.requests) == 1


def test_a_file_is_taken_out_of_its_r_package(data, mirror):
    name = "u133a/hgu133ahsentrezgcdf.rda"
    with tarfile.open(mirror(name), "w:gz", compresslevel=1) as package:
        package.add(data / name, "hgu133ahsentrezgcdf/data/hgu133ahsentrezgcdf.rda")
    assert ac.datasets.fetch(name).read_bytes() == (data / name).read_bytes()


def test_a_package_that_is_itself_the_file_stays_whole(data, mirror):
    name = "mouse430_2/mouse4302mmentrezgcdf_21.0.0.tar.gz"
    mirror(name).write_bytes((data / name).read_bytes())
    assert ac.datasets.fetch(name).read_bytes() == (data / name).read_bytes()


@pytest.mark.parametrize("name", ["latin_square/hgu.rda", "u133a/hgu133ahsentrezgcdf.rda"])
def test_a_wrong_file_is_refused_and_not_kept(mirror, tmp_path, name):
    mirror(name).write_text("<html>Sign in</html>")
    with pytest.raises(DownloadError, match="checksum"):
        ac.datasets.fetch(name)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_offline_the_error_says_where_to_put_the_file(monkeypatch):
    monkeypatch.delenv("AFFYCHEM_DATA")
    with pytest.raises(
        DownloadError, match=r"cannot be reached.*latin_square/hgu\.rda.*AFFYCHEM_DATA"
    ):
        ac.datasets.latin_square()
