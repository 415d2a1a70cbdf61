"""Finding CEL files in folders, patterns and archives."""

import gc
import gzip
import io
import pickle
import shutil
import tarfile
import tempfile
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import affychem as ac
from affychem.errors import AffychemWarning, FileError, InputError
from affychem.io.cel.archives import _unpack_here

NAMES = ["GSM1_a", "GSM2_b", "GSM3_c"]
FILES = ["GSM1_a.CEL.gz", "GSM2_b.cel", "GSM3_c.CEL"]
ARCHIVES = ["tar", "gztar", "bztar", "xztar", "zip"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three arrays whose cells hold 1, 2 and 3, among the files that users find beside them."""
    folder = tmp_path_factory.mktemp("study") / "raw [1]"
    for value, (name, format) in enumerate(
        zip(FILES, ["text", "binary", "calvin"], strict=True), 1
    ):
        ac.io.write_cel_file(folder / name, np.full((4, 6), value), chip_type="Toy", format=format)
    (folder / "._GSM1_a.CEL.gz").write_bytes(b"\x00\x05\x16\x07" + bytes(60))
    (folder / "GSM1_a.CHP.gz").write_bytes(gzip.compress(b"A\0\0\0\1\0\0\0"))
    (folder / "GSM1_a.EXP").write_text("Affymetrix GeneChip Experiment Information\n")
    (folder / "empty").touch()
    return folder


@pytest.fixture(scope="module")
def archives(study):
    make = shutil.make_archive
    return {kind: make(study.parent / kind, kind, study.parent, study.name) for kind in ARCHIVES}


def contents(paths):
    return {s.name: ac.io.read_cel_file(s).intensity.mean() for s in ac.io.find_cel_files(paths)}


def assert_is_the_study(paths):
    assert list(contents(paths).items()) == list(zip(NAMES, [1, 2, 3], strict=True))


def test_a_folder_gives_its_cel_files_only(study):
    assert_is_the_study(study)
    assert_is_the_study(str(study))


def test_patterns(study):
    assert_is_the_study(study.parent / "raw*" / "*")
    assert_is_the_study(study.parent / "raw*")
    assert list(contents(study.parent / "**" / "*.CEL")) == ["GSM3_c"]


def test_a_list_keeps_its_order(study):
    assert list(contents(study / name for name in FILES[::-1])) == NAMES[::-1]


def test_a_cel_file_is_found_under_any_name_but_a_backup_is_not(study, tmp_path):
    shutil.copy(study / FILES[0], tmp_path / "scan.7.gz")
    shutil.copy(study / FILES[1], tmp_path / "b.CEL.bak")
    with pytest.warns(AffychemWarning, match=r"b\.CEL\.bak"):
        assert list(contents(tmp_path)) == ["scan.7"]


@pytest.mark.parametrize("kind", ARCHIVES)
def test_archives_are_told_by_content_and_survive_pickling(archives, tmp_path, kind):
    sources = ac.io.find_cel_files(shutil.copy(archives[kind], tmp_path / "download"))
    assert str(sources[1]) == f"{tmp_path}/download/raw [1]/GSM2_b.cel"
    assert len(pickle.dumps(sources[0])) < 1000
    assert_is_the_study(pickle.loads(pickle.dumps(sources)))


def test_archives_in_a_folder_are_opened_only_if_it_has_no_cel_files(study, archives, tmp_path):
    shutil.copy(archives["zip"], tmp_path / "E-MEXP-1.raw.1.zip")
    assert_is_the_study(tmp_path)
    shutil.copy(study / FILES[1], tmp_path)
    assert list(contents(tmp_path)) == ["GSM2_b"]
    with zipfile.ZipFile(tmp_path / "GSM3_c.CEL.zip", "w") as archive:
        archive.write(study / FILES[2], FILES[2])
    assert list(contents(tmp_path)) == ["GSM2_b", "GSM3_c"]


def test_a_compressed_tar_is_unpacked_once_and_its_copy_removed(archives, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sources = ac.io.find_cel_files(archives["gztar"])
    assert_is_the_study(sources)
    assert len(list(tmp_path.iterdir())) == 1
    sent = pickle.dumps(sources)
    del sources
    gc.collect()
    assert not list(tmp_path.iterdir())

    assert_is_the_study(pickle.loads(sent))  # As on a worker that cannot see the first copy.
    assert len(list(tmp_path.iterdir())) == 1
    _unpack_here.cache_clear()


def test_member_names_never_reach_the_disk(study, tmp_path):
    (tmp_path / "in").mkdir()
    with tarfile.open(tmp_path / "in" / "a.tgz", "w:gz") as tar:
        tar.add(study / FILES[1], "../escaped.CEL")
    assert contents(tmp_path / "in" / "a.tgz") == {"escaped": 2}
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "a.tgz"]


def test_nothing_found_says_why(study, tmp_path):
    with pytest.raises(InputError, match="No CEL files were given"):
        ac.io.find_cel_files([])
    with pytest.raises(FileError, match="absent: no such file"):
        ac.io.find_cel_files(tmp_path / "absent")
    with pytest.raises(FileError, match="no CEL file matches"):
        ac.io.find_cel_files(tmp_path / "*.CEL")
    shutil.copytree(study, tmp_path / "below")
    with pytest.raises(FileError, match=r"no CEL files in this folder.*\*\*"):
        ac.io.find_cel_files(tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("inner.tar", "")
    with pytest.raises(FileError, match=r"holds inner\.tar\. Unpack it"):
        ac.io.find_cel_files(tmp_path / "a.zip")


@pytest.mark.parametrize("kind", ["tar", "gztar", "zip"])
def test_an_archive_cut_anywhere_is_refused(archives, tmp_path, kind):
    with open(archives[kind], "rb") as file:  # noqa: PTH123
        content = file.read()
    end = len(content.rstrip(b"\0")) if kind == "tar" else len(content)
    for length in range(0, end, 512 if kind == "tar" else 47):
        (tmp_path / "cut").write_bytes(content[:length])
        with pytest.raises(FileError, match="cut"):
            contents(tmp_path / "cut")


@pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")
@pytest.mark.parametrize("kind", ["tar", "gztar", "zip"])
@given(random=st.randoms(use_true_random=True))
def test_a_corrupt_archive_gives_a_result_or_our_error(study, archives, kind, random):
    with open(archives[kind], "rb") as file:  # noqa: PTH123
        content = bytearray(file.read())
    at = random.randrange(len(content.rstrip(b"\0")))
    content[at : at + 4] = random.choice([random.randbytes(4), b"\xff" * 4, bytes(4), b""])
    (study.parent / "corrupt").write_bytes(content)
    try:
        found = contents(study.parent / "corrupt")
    except FileError as error:
        found = {}
        assert "corrupt" in error.path  # noqa: PT017
    if kind != "tar":  # A plain tar has no checksum for its members.
        assert set(found.values()) <= {1, 2, 3}


def test_an_archive_that_declares_too_much_is_refused_unread(tmp_path):
    entry = tarfile.TarInfo("huge.CEL")
    entry.size = 2**31
    (tmp_path / "a.tgz").write_bytes(gzip.compress(entry.tobuf() + bytes(2**20)))
    with pytest.raises(FileError, match=r"huge\.CEL unpacks past the limit of 1,024 MiB"):
        ac.io.find_cel_files(tmp_path / "a.tgz")

    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for number in range(3):
            archive.writestr(f"{number}.CEL", "x")
            archive.filelist[-1].file_size = 2**29
    with pytest.raises(FileError, match="past the limit of 512 MiB for an archive"):
        ac.io.find_cel_files(tmp_path / "a.zip")


def test_an_encrypted_member_is_named(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.CEL", "x")
        archive.filelist[-1].flag_bits |= 1
    (tmp_path / "a.zip").write_bytes(packed.getvalue())
    with pytest.raises(FileError, match=r"a\.zip/a\.CEL: is encrypted"):
        contents(tmp_path / "a.zip")
