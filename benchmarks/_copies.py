"""Studies of any size, made of copies of the real arrays."""

import re

from isal import igzip

import affychem as ac


def distinct_copies(folder, originals, layout, n_arrays):
    """Fill a folder with copies in the originals' format, each with one PM cell made brighter.

    Calibration recognises an exact copy and does less work on it, which would flatter a benchmark.
    """
    folder.mkdir()
    x, y = ac.io.read_layout(layout).pairs[["x", "y"]].iloc[0]
    for first, original in enumerate(originals):
        cel = ac.io.read_cel_file(original)
        if cel.format == "text":
            text = igzip.decompress(original.read_bytes())
            cell = re.search(rb"\n *%d\t *%d\t *([\d.]+)" % (x, y), text)
        for number in range(first, n_arrays, len(originals)):
            copy = folder / f"{number:06}_{original.name}"
            cel.intensity[y, x] += 1
            if cel.format == "text":
                parts = text[: cell.start(1)], b"%.1f" % cel.intensity[y, x], text[cell.end(1) :]
                copy.write_bytes(igzip.compress(b"".join(parts)))
            else:
                ac.io.write_cel_file(copy, cel)
    return folder
