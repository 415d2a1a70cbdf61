import gzip
import hashlib
import os
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from affychem.errors import AffychemWarning, DownloadError, InputError
from affychem.io import find_layout
from affychem.io.chip_names import package_stem

pytestmark = pytest.mark.filterwarnings("error::affychem.errors.AffychemWarning")

CONTRIB = "packages/release/data/annotation/src/contrib"


@pytest.fixture
def publish(chip, served, cache, monkeypatch):
    """Put the simulated chip's packages on the loopback mirror, and return their folder."""
    monkeypatch.setenv("AFFYCHEM_BIOCONDUCTOR", served.url)

    def put(kinds=("cdf", "probe"), checksums=True, version="2.18.0"):
        (folder := served.folder / CONTRIB).mkdir(parents=True, exist_ok=True)
        index = "Package: other.db\nVersion: 1.0\nDepends: R,\n        methods\n"
        for kind in kinds:
            content = chip.package(kind)
            (folder / f"toy1{kind}_2.18.0.tar.gz").write_bytes(content)
            index += f"\nPackage: toy1{kind}\nVersion: {version}\n"
            index += f"MD5sum: {hashlib.md5(content).hexdigest()}\n" * checksums
        (folder / "PACKAGES").write_text(index)
        return folder

    return put


@pytest.mark.parametrize(
    ("chip_type", "stem"),
    [
        ("HG-U133_Plus_2", "hgu133plus2"),
        ("HG-U133A_tag", "hgu133atag"),
        ("HG_U95Av2", "hgu95av2"),
        ("Hu6800.1sq", "hu6800"),
        ("3101_a03", "hu6800"),
        ("../../Mouse430 2", "mouse4302"),
    ],
)
def test_package_names(chip_type, stem):
    assert package_stem(chip_type) == stem


def test_both_packages_are_downloaded_once(chip, rows, publish, served):
    publish()
    layout = find_layout("Toy-1")
    assert (rows(layout), layout.chip_type, layout.shape) == (chip.expected(), "Toy-1", (8, 11))
    assert layout.pairs["sequence"].tolist() == chip.probes()["sequence"].tolist()
    assert f"/{CONTRIB}/toy1probe_2.18.0.tar.gz" in served.requests
    served.requests.clear()
    assert find_layout("Toy-1").fingerprint == layout.fingerprint
    assert served.requests == []


@pytest.mark.parametrize("folder", ["/", "/packages/release", "/packages/release/data/annotation"])
def test_the_mirror_as_an_argument(chip, rows, publish, served, monkeypatch, folder):
    index = publish() / "PACKAGES"
    index.with_suffix(".gz").write_bytes(gzip.compress(index.read_bytes()))
    index.unlink()
    monkeypatch.setenv("AFFYCHEM_BIOCONDUCTOR", f"{served.url}/elsewhere")
    assert rows(find_layout("Toy-1", mirror=served.url + folder)) == chip.expected()


def test_a_chip_without_a_probe_package_works_with_a_warning(chip, rows, publish, served):
    publish(["cdf"])
    for _ in ("downloaded", "cached"):
        served.requests.clear()
        with pytest.warns(AffychemWarning, match="no probe sequences.*toy1probe"):
            assert rows(find_layout("Toy-1")) == chip.expected()
    assert served.requests == []


def test_offline_the_error_names_the_chip_and_the_files(cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(DownloadError, match=r"HG-U133A.*reached.*hgu133acdf_.*hgu133aprobe_"):
            find_layout("HG-U133A", mirror=f"http://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize("options", [{"kinds": []}, {"version": "1/../../2"}])
def test_a_chip_that_the_index_lacks(publish, options):
    publish(**options)
    with pytest.raises(DownloadError, match="has no packages for it"):
        find_layout("Toy-1")


def test_a_web_page_in_place_of_the_index(publish):
    (publish() / "PACKAGES").write_text("<html>Please log in</html>")
    with pytest.raises(DownloadError, match="PACKAGES is not an index"):
        find_layout("Toy-1")


@pytest.mark.parametrize("checksums", [True, False])
def test_a_cut_package_is_not_kept(publish, cache, checksums):
    package = publish(checksums=checksums) / "toy1probe_2.18.0.tar.gz"
    package.write_bytes(package.read_bytes()[:-9])
    with pytest.raises(DownloadError, match=r"toy1probe_2\.18\.0"):
        find_layout("Toy-1")
    assert not list(cache.rglob("*toy1probe*"))
    publish(checksums=checksums)
    assert find_layout("Toy-1").has_sequences


def test_a_transfer_that_breaks_off(publish, served, cache):
    class Breaking(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.lstrip("/").replace("PACKAGES.gz", "PACKAGES")
            content = (served.folder / name).read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(content if "PACKAGES" in name else content[:99])

    publish(checksums=False)
    with HTTPServer(("127.0.0.1", 0), Breaking) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            with pytest.raises(DownloadError, match="broke off"):
                find_layout("Toy-1", mirror=f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()
    assert not list(cache.rglob("*toy1*"))


def test_a_package_damaged_in_the_cache_is_fetched_again(publish, cache):
    publish()
    first = find_layout("Toy-1")
    (package,) = cache.rglob("toy1cdf_*")
    package.write_bytes(package.read_bytes()[:50])
    assert find_layout("Toy-1").fingerprint == first.fingerprint


def test_an_unwritable_cache_only_warns(chip, rows, publish, cache):
    publish()
    cache.write_text("a file where the folder should be")
    with pytest.warns(AffychemWarning, match="AFFYCHEM_CACHE"):
        assert rows(find_layout("Toy-1")) == chip.expected()


@pytest.mark.parametrize(
    ("chip_type", "cause"),
    [("GenomeWideSNP_6", "SNP chip"), ("Hs35b_P02R_v01", "tiling chip"), ("", "No chip type")],
)
def test_no_download_is_tried_for_what_is_no_expression_chip(publish, served, chip_type, cause):
    with pytest.raises(InputError, match=cause):
        find_layout(chip_type)
    assert served.requests == []


def test_a_package_that_was_unlisted_is_asked_for_again_after_a_week(publish, cache):
    publish(["cdf"])
    with pytest.warns(AffychemWarning, match="no probe sequences"):
        find_layout("Toy-1")
    publish()
    (marker,) = cache.rglob("*.unlisted")
    os.utime(marker, (0, time.time() - 8 * 24 * 3600))
    assert find_layout("Toy-1").has_sequences


def test_what_one_mirror_lacks_is_asked_of_another(publish, tmp_path):
    publish(["cdf"])
    with pytest.warns(AffychemWarning, match="no probe sequences"):
        find_layout("Toy-1")
    assert find_layout("Toy-1", mirror=publish().as_uri()).has_sequences


@pytest.mark.r
@pytest.mark.parametrize("address", ["http", "file", "path"])
def test_a_repository_that_r_indexed_with_subfolders(chip, rows, served, cache, rscript, address):
    root = served.folder / "our repository"
    for kind in ("cdf", "probe"):
        (folder := root / "src/contrib" / f"{kind} files").mkdir(parents=True)
        (folder / f"toy1{kind}_2.18.0.tar.gz").write_bytes(chip.package(kind))
    rscript("tools::write_PACKAGES(args[1], type = 'source', subdirs = TRUE)", folder.parent)
    assert "Path: cdf files" in (folder.parent / "PACKAGES").read_text()
    mirror = {"http": f"{served.url}/our%20repository", "file": root.as_uri(), "path": str(root)}
    layout = find_layout("Toy-1", mirror=mirror[address])
    assert (rows(layout), layout.has_sequences) == (chip.expected(), True)


def test_the_latest_of_several_versions_is_taken(chip, rows, publish):
    index = publish() / "PACKAGES"
    index.write_text(f"{index.read_text()}\nPackage: toy1cdf\nVersion: 2.9.0\n", newline="\r\n")
    assert rows(find_layout("Toy-1")) == chip.expected()


def test_a_package_in_a_folder_must_fit_its_checksum(publish):
    (package := publish() / "toy1cdf_2.18.0.tar.gz").write_bytes(b"another")
    with pytest.raises(DownloadError, match="checksum"):
        find_layout("Toy-1", mirror=package.parent.as_uri())
