"""The cell lines of a text CEL exactly as Affymetrix's software prints them, read without numba.

Loading numba takes half a second and 130 MiB, more than all the rest of a small study's reading.
Here eight bytes of each line are handled as one integer, whose lowest byte is the first character.
"""

import numpy as np

from ._cel_stream import MIB, CelStream

_WORD = np.dtype("<u8")
_LONGEST_SIDE = 9_999
_EACH_BYTE = 0x0101010101010101


def read_scanner_lines(stream: CelStream, intensity: np.ndarray) -> int:
    """Fill the first cells, and return how many. Stop before a block with any other kind of line.

    The lines must come row by row, with tabs after x and y as ``%3d`` and the mean as ``%.1f``.
    """
    if max(intensity.shape) > _LONGEST_SIDE:
        return 0
    cells, columns = intensity.reshape(-1), intensity.shape[1]
    printed = [b"%3d\t" % number for number in range(max(intensity.shape))]
    spellings = np.array(printed, dtype="S8").view(_WORD)
    widths = np.array(list(map(len, printed)))
    masks = np.array([b"\xff" * width for width in widths], dtype="S8").view(_WORD)
    if stream.peek(1) == b"\n":
        stream.read(1)
    done = 0
    while done < cells.size:
        block = stream.read(MIB // 2)
        ends = np.flatnonzero(np.frombuffer(block, "u1") == ord("\n"))[: cells.size - done] + 1
        # The eight bytes from each place on. The padding lets a short last line be looked at.
        words = np.ndarray(len(block) + 16, _WORD, block + bytes(24), strides=(1,))
        at, in_place = np.r_[0, ends[:-1]], ends.size > 0
        index = np.arange(done, done + len(at))
        y = index // columns
        for number in (index - y * columns, y):
            in_place = in_place and np.array_equal(words[at] & masks[number], spellings[number])
            at += widths[number]
        if not in_place or (means := _means(words[at])) is None:
            stream.put_back(block)
            break
        cells[done : done + len(means)] = means
        done += len(means)
        stream.put_back(block[ends[-1] :])
    return done


def _means(words: np.ndarray) -> np.ndarray | None:
    """Read one to five digits, a point, a digit and a tab, or return None if any word is not so."""
    values = words ^ (ord("0") * _EACH_BYTE)
    not_digits = values & (0x10 * _EACH_BYTE)
    # A float's exponent tells which bit is the lowest, and so where the point is.
    point_bit = ((not_digits & -not_digits).astype(np.float32).view(np.int32) >> 23) - 131
    if point_bit.min() < 8 or point_bit.max() > 40:
        return None
    values <<= (40 - point_bit).astype(np.uint64)  # Now each is "ddddd.d\t", less "0" in each byte.
    values ^= (ord(".") ^ ord("0")) << 40 | (ord("\t") ^ ord("0")) << 56
    if (((values + 0x0006000606060606) | values) & 0xFFF0FFF0F0F0F0F0).any():
        return None
    values = (values << 24 >> 8) | (values >> 48 << 56)  # Eight digits, without point and tab.
    # Join neighbouring digits into numbers of two, four and eight.
    values = (values * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF
    values = (values * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF
    return (values * (10_000 << 32 | 1) >> 32).view(np.int64) / 10
