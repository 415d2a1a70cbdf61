import gzip
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from affychem.errors import FileError
from affychem.io import find_layout, read_layout

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("error::affychem.errors.AffychemWarning")]

DUMP = (
    "dump <- function(env, path) { sets <- as.list(env); "
    "writeLines(rep(names(sets), vapply(sets, nrow, 1L)), paste0(path, '.names')); "
    "writeBin(as.integer(t(do.call(rbind, sets))), paste0(path, '.cells')) }"
)


def assert_same_cells(layout, dumped):
    names = np.array(Path(f"{dumped}.names").read_text().splitlines())
    cells = np.fromfile(f"{dumped}.cells", dtype=np.int32).reshape(-1, 2) - 1
    our_names = layout.pairs["probeset"].to_numpy(dtype=str)
    our_cells = np.column_stack(layout.cell_indices(layout.shape))
    theirs, ours = np.argsort(names, kind="stable"), np.argsort(our_names, kind="stable")
    assert np.array_equal(our_names[ours], names[theirs])
    assert np.array_equal(our_cells[ours], cells[theirs])


def test_every_cdf_gives_makecdfenvs_cells(data, rscript, tmp_path):
    with zipfile.ZipFile(data / "hg_focus/HG-Focus.zip") as archive:
        focus = archive.extract("HG-Focus.CDF", tmp_path)
    packed = rscript("cat(system.file('extdata', 'Hu6800.CDF.gz', package = 'makecdfenv'))")
    (hu6800 := tmp_path / "Hu6800.CDF").write_bytes(gzip.decompress(Path(packed).read_bytes()))
    # makecdfenv takes the unpacked files, and we take them as they come.
    ours = {focus: data / "hg_focus/HG-Focus.zip", hu6800: packed}
    paths = [data / "formats/Test3.text.CDF", data / "formats/Test3.binary.CDF", *ours]
    make = "makecdfenv::make.cdf.env(basename(f), dirname(f), verbose = FALSE)"
    loop = f"for (f in args[-1]) dump({make}, file.path(args[1], basename(f)))"
    rscript(f"{DUMP}; {loop}", tmp_path, *paths)
    for path in paths:
        assert_same_cells(read_layout(ours.get(path, path)), tmp_path / Path(path).name)


def test_brainarrays_packages_give_what_r_loads(data, rscript, tmp_path):
    cdf, probe = (data / f"u133a/hgu133ahsentrezg{kind}.rda" for kind in ("cdf", "probe"))
    table = "write.csv(as.data.frame(unclass(get(load(args[2])))[1:4]), args[3])"
    code = f"{DUMP}; dump(get(load(args[1])[1]), args[3]); {table}"
    rscript(code, cdf, probe, tmp_path / "r")
    layout = read_layout(cdf, probe)
    assert_same_cells(layout, tmp_path / "r")
    sequences = pd.read_csv(tmp_path / "r").drop_duplicates(["x", "y"])
    both = layout.pairs.merge(sequences, on=["x", "y"], how="left", suffixes=("", "_r"))
    assert both["sequence"].tolist() == both["sequence_r"].tolist()


def test_affxparser_reads_our_simulated_binary_cdfs_as_we_do(chip, saved, rscript):
    paths = [saved(chip.binary(version), f"v{version}.cdf") for version in (1, 2, 3)]
    code = "for (f in args) cat(sort(unlist(affxparser::readCdfCellIndices(f))) - 1, fill = 999)"
    lines = rscript(code, *paths).splitlines()
    for path, line in zip(paths, lines, strict=True):
        ours = np.sort(np.concatenate(read_layout(path).cell_indices((8, 11))))
        assert ours.tolist() == list(map(int, line.split()))


@pytest.fixture(scope="module")
def by_r(chip, rscript, tmp_path_factory):
    """The simulated chip's objects as R itself saves them, in each way that it can."""
    folder = tmp_path_factory.mktemp("by_r")
    (folder / "cdf.rda").write_bytes(chip.cdf_rda())
    chip.probes().to_csv(folder / "probes.csv", index=False)
    steps = [
        "setwd(args[1]); load('cdf.rda')",
        "toy1cdf <- list2env(eapply(toy1cdf, function(cells) cells + 0), hash = TRUE)",
        "toy1probe <- read.csv('probes.csv', stringsAsFactors = TRUE)",
        "toy1probe$position <- seq_len(8); toy1probe$id <- as.character(1:8)",
        "toy1probe$sorted <- sort(toy1probe$x)",
        "save(toy1cdf, toy1dim, file = 'toy1cdf.rda', compress = 'xz')",
        "save(toy1probe, file = 'toy1probe.rda', compress = 'bzip2')",
        "saveRDS(toy1cdf, 'alone.rds'); save(mean, file = 'function.rda')",
        "moved <- function(parent) list2env(as.list(toy1cdf), parent = parent)",
        "cdf <- moved(asNamespace('stats')); save(cdf, toy1dim, file = 'in_namespace.rda')",
        "make <- compiler::cmpfun(function(lazy, ...) { f <- median; g <- sum; "
        "h <- stats::lm; moved(environment()) })",
        "cdf <- make(1 + 2, 3i); save(cdf, toy1dim, file = 'in_function.rda')",
        "for (packing in 0:3) { dir.create(file.path(packing, 'data'), recursive = TRUE)",
        "tools:::makeLazyLoadDB(list(toy1cdf = toy1cdf, toy1dim = toy1dim), "
        "file.path(packing, 'data/Rdata'), compress = if (packing < 2) packing > 0 else packing) }",
    ]
    rscript("; ".join(steps), folder)
    return folder


@pytest.mark.parametrize("name", ["toy1cdf.rda", "toy1probe.rda", "alone.rds", "0", "1", "2", "3"])
def test_each_way_that_r_saves(chip, rows, by_r, name):
    assert rows(read_layout(by_r / name)) == chip.expected()


def test_without_its_size_an_environment_still_refuses_another_width(by_r):
    with pytest.raises(FileError, match="for 11 columns"):
        read_layout(by_r / "alone.rds").cell_indices((12, 12))


@pytest.mark.parametrize("name", ["in_namespace.rda", "in_function.rda"])
def test_an_environment_reads_whatever_its_parent(chip, rows, by_r, name):
    assert rows(read_layout(by_r / name)) == chip.expected()


def test_other_r_objects_are_refused(by_r):
    with pytest.raises(FileError, match=r"expected one cdf environment.*'mean'"):
        read_layout(by_r / "function.rda")


def test_installed_packages_need_no_download(chip, rows, by_r, cache, tmp_path, monkeypatch):
    (library := tmp_path / "library").mkdir()
    for name, lazy in (("toy1cdf", "yes"), ("toy1probe", "no")):
        (tmp_path / name / "data").mkdir(parents=True)
        (tmp_path / name / "data" / f"{name}.rda").write_bytes((by_r / f"{name}.rda").read_bytes())
        (tmp_path / name / "NAMESPACE").touch()
        description = f"Package: {name}\nVersion: 1.0\nLazyData: {lazy}\n"
        (tmp_path / name / "DESCRIPTION").write_text(description)
    install = ["R", "CMD", "INSTALL", "--no-test-load", "-l", library, "toy1cdf", "toy1probe"]
    subprocess.run(install, cwd=tmp_path, check=True, capture_output=True)
    assert (library / "toy1cdf/data/Rdata.rdb").is_file()

    monkeypatch.setenv("R_LIBS", str(library))
    for layout in (read_layout("toy1cdf", "toy1probe"), find_layout("Toy-1")):
        assert (rows(layout), layout.shape) == (chip.expected(), (8, 11))
        assert layout.pairs["sequence"].tolist() == chip.probes()["sequence"].tolist()


def test_r_is_asked_for_its_own_libraries():
    with pytest.raises(FileError, match="limma: holds no layout"):
        read_layout("limma")
