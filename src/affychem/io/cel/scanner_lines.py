"""The cell lines of a text CEL exactly as Affymetrix's software prints them, read without numba.

Loading numba takes half a second and 130 MiB, more than all the rest of a small study's reading.
Here eight bytes of each line are handled as one integer, whose lowest byte is the first character.
"""

from functools import lru_cache

import numpy as np

from .stream import MIB, CelStream

_WORD = np.dtype("<u8")
# That of the largest PM/MM chips. A false size in a header must not make a large table here.
_LONGEST_SIDE = 1_164
_EACH_BYTE = 0x0101010101010101


def read_scanner_lines(stream: CelStream, intensity: np.ndarray) -> int:
    """Fill the first cells, and return how many. Stop before a block with any other kind of line.

    The lines must come row by row, with tabs after x and y as ``%3d`` and the mean as ``%.1f``.
    """
    if max(intensity.shape) > _LONGEST_SIDE:
        return 0
    cells = intensity.reshape(-1)
    heads, tails, extra = _coordinates(*intensity.shape)
    if stream.peek(1) == b"\n":
        stream.read(1)
    done = 0
    while done < cells.size:
        block = stream.read(MIB // 2)
        ends = np.flatnonzero(np.frombuffer(block, "u1") == ord("\n"))[: cells.size - done] + 1
        starts, these = np.concatenate([[0], ends])[:-1], slice(done, done + len(ends))
        padded = block + bytes(24)  # Lets a short last line be looked at.
        tail, mean = _words_at(padded, starts + extra[these], 2)
        in_place = ends.size and np.array_equal(tail, tails[these])
        if in_place and extra[these].any():
            in_place = np.array_equal(_words_at(padded, starts, 1)[0], heads[these])
        if not in_place or (means := _means(mean)) is None:
            stream.put_back(block)
            break
        cells[these] = means
        done += len(means)
        stream.put_back(block[ends[-1] :])
    return done


@lru_cache(maxsize=1)
def _coordinates(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first and last word of each cell's printed x and y, and their bytes past eight."""
    printed = [b"%3d\t" % number for number in range(max(rows, columns))]
    words = np.array(printed, dtype="S8").view(_WORD)
    bits = np.array([8 * len(text) for text in printed], dtype=np.uint8)
    x, x_bits, y, y_bits = words[:columns], bits[:columns], words[:rows, None], bits[:rows, None]
    extra_bits = x_bits + y_bits - 64
    heads, tails = x | y << x_bits, x >> extra_bits | y << (64 - y_bits)
    return heads.ravel(), tails.ravel(), extra_bits.ravel() // 8


def _words_at(text: bytes, places: np.ndarray, count: int) -> np.ndarray:
    """Return count × places: the words that start at each place."""
    windows = np.ndarray(len(text) - 8 * count + 1, f"V{8 * count}", text, strides=(1,))
    return windows[places].view(_WORD).reshape(-1, count).T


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
