"""Reading CEL files: time against affyio::read_abatch, and peak memory against the result."""

import tarfile
import tempfile
from pathlib import Path

from _measure import DATA, best_seconds, print_table, r_seconds, run_python

import affychem as ac

READ_ABATCH = """
header <- affyio::read.celfile.header(args[1])
read <- function() affyio::read_abatch(args, FALSE, FALSE, FALSE, header[[1]], header[[2]], FALSE)
"""
READ_CEL = "import sys, affychem as ac; ac.read_cel(sys.argv[1], sys.argv[2], progress=False)"
U95_LAYOUT = DATA / "u95a" / "HG-U95Av2_probe_tab.gz"
FOCUS_LAYOUT = DATA / "hg_focus" / "HG-Focus.zip"


def study(folder, originals, n_arrays):
    """Fill a folder with the real arrays, repeated under new names."""
    folder.mkdir()
    for number in range(n_arrays):
        original = originals[number % len(originals)]
        (folder / f"{number:04}_{original.name}").symlink_to(original.resolve())
    return folder


def speed(label, folder, layout):
    files = sorted(folder.iterdir())
    ac.read_cel(files[0], layout, progress=False)  # Compiles, and caches the layout.
    theirs = r_seconds(READ_ABATCH, "read()", *files, repeats=2)
    ours = [
        best_seconds(lambda: [ac.io.read_cel_file(file).shape for file in files]),
        best_seconds(lambda: ac.read_cel(folder, layout, n_jobs=1, progress=False)),
        best_seconds(lambda: ac.read_cel(folder, layout, progress=False)),
    ]
    return [label, len(files), f"{theirs:.2f} s", *(f"{s:.2f} s ({theirs / s:.1f}×)" for s in ours)]


def memory(label, path, layout):
    n_arrays = len(ac.io.find_cel_files(path))
    result = 2 * 4 * n_arrays * len(ac.io.read_layout(layout).pairs) / 2**20
    _, peak = run_python(READ_CEL, path, layout)
    return [label, n_arrays, *(f"{size:,.0f} MiB" for size in (result, peak, 2 * result + 300))]


def main(scratch):
    text = sorted((DATA / "u95a").glob("*.CEL.gz"))
    binary = sorted((DATA / "hg_focus").glob("*.CEL"))
    calvin = [DATA / "formats" / "HG-Focus-1.calvin.CEL"]
    studies = [
        ("HG_U95A, gzipped text", study(scratch / "text", text, 24), U95_LAYOUT),
        ("HG-Focus, binary", study(scratch / "binary", binary, 60), FOCUS_LAYOUT),
        ("HG-Focus, Calvin", study(scratch / "calvin", calvin, 60), FOCUS_LAYOUT),
    ]
    print("read_cel also loads the cached layout, checks it and builds the AnnData.\n")
    print_table(
        ["Files", "Arrays", "read_abatch", "read_cel_file", "read_cel, 1 thread", "read_cel"],
        [speed(*arguments) for arguments in studies],
    )

    archive = scratch / "study.tar.gz"
    with tarfile.open(archive, "w:gz", compresslevel=0, dereference=True) as tar:
        tar.add(scratch / "text", "text")
    print_table(
        ["Files", "Arrays", "PM and MM", "Peak of the process", "Twice the result + 300 MiB"],
        [
            memory("HG_U95A, gzipped text", DATA / "u95a", U95_LAYOUT),
            memory("HG_U95A, gzipped text", study(scratch / "many", text, 200), U95_LAYOUT),
            memory("HG_U95A, in a tar.gz", archive, U95_LAYOUT),
            memory("HG-Focus, binary", scratch / "binary", FOCUS_LAYOUT),
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
