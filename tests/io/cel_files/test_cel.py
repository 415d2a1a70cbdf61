"""One CEL file: real ones against R, written ones against both readers, and broken ones."""

import bz2
import gzip
import lzma
import re
import struct
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import affychem as ac
from affychem.errors import AffychemWarning, FileError, InputError

FORMATS = ["text", "binary", "calvin"]
# Five rows of seven: the cell at (x, y) holds 100 y + x + 1.5.
IMAGE = (100 * np.arange(5)[:, None] + np.arange(7) + 1.5).astype(np.float32)
MASKED, OUTLIERS = IMAGE == 107.5, np.isin(IMAGE, [3.5, 401.5])

DUMP_WITH_AFFYIO = """
for (i in seq(2, length(args))) {
  cel <- affyio::read.celfile(args[i], intensity.means.only = TRUE)
  out <- file(file.path(args[1], i - 2), "wb")
  writeBin(as.double(c(cel$HEADER[[2]], nrow(cel$MASKS), nrow(cel$OUTLIERS))), out)
  writeBin(as.double(c(cel$INTENSITY$MEAN, t(cel$MASKS), t(cel$OUTLIERS))), out)
  close(out)
  cat(cel$HEADER$cdfName, "")
}
""".replace("\n  ", "; ").replace("{;", "{")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cel")


@pytest.fixture(scope="module")
def valid(folder):
    """The bytes of one small array in each format."""
    for format in FORMATS:
        ac.io.write_cel_file(
            folder / format,
            IMAGE,
            chip_type="Toy",
            format=format,
            masked=MASKED,
            outliers=OUTLIERS,
            scan_date="2003-04-05T06:07:08",
        )
    return {format: (folder / format).read_bytes() for format in FORMATS}


@pytest.fixture(scope="module")
def read(folder):
    def read_bytes(content, name="array.CEL"):
        (folder / name).write_bytes(content)
        return ac.io.read_cel_file(folder / name)

    return read_bytes


def assert_is_the_toy(cel):
    np.testing.assert_array_equal(cel.intensity, IMAGE, strict=True)
    np.testing.assert_array_equal(cel.masked, MASKED, strict=True)
    np.testing.assert_array_equal(cel.outliers, OUTLIERS, strict=True)


def cells(flags):
    return sorted((x, y) for y, x in np.argwhere(flags).tolist())


def assert_as_affyio_reads(paths, rscript, tmp_path):
    chip_types = rscript(DUMP_WITH_AFFYIO.replace("\n", " "), tmp_path, *paths).split()
    for number, (path, chip_type) in enumerate(zip(paths, chip_types, strict=True)):
        cel, numbers = ac.io.read_cel_file(path), np.fromfile(tmp_path / str(number))
        columns, rows, n_masked, _ = numbers[:4].astype(int)
        means, masked, outliers = np.split(numbers[4:], np.cumsum([rows * columns, 2 * n_masked]))
        assert cel.chip_type == chip_type
        np.testing.assert_array_equal(cel.intensity, means.astype("f4").reshape(rows, columns))
        assert cells(cel.masked) == sorted(map(tuple, masked.reshape(-1, 2))), path
        assert cells(cel.outliers) == sorted(map(tuple, outliers.reshape(-1, 2))), path


@pytest.mark.r
def test_every_real_file_reads_as_in_affyio(data, rscript, tmp_path):
    paths = [path for path in sorted(data.glob("*/*.CEL*")) if path.name != "compact.CEL"]
    assert len(paths) >= 18
    assert_as_affyio_reads(paths, rscript, tmp_path)


@pytest.mark.r
def test_affyio_reads_what_we_write_on_a_chip_that_is_not_square(rscript, tmp_path):
    paths = []
    for format in FORMATS:
        for suffix in ("CEL", "CEL.gz"):
            paths.append(tmp_path / f"{format}.{suffix}")
            # affyio reads a Calvin file's masks into its outliers. affxparser checks those below.
            masked = None if format == "calvin" else MASKED
            ac.io.write_cel_file(
                paths[-1], IMAGE, chip_type="Toy", format=format, masked=masked, outliers=OUTLIERS
            )
    assert_as_affyio_reads(paths, rscript, tmp_path)


@pytest.mark.r
def test_affymetrix_own_reader_agrees_on_masks_and_the_compact_format(data, valid, folder, rscript):
    paths = [*(folder / format for format in FORMATS), data / "formats" / "compact.CEL"]
    code = (
        "for (p in args) with(affxparser::readCel(p), "
        "cat(header$rows, header$cols, masked - 1, intensities, fill = 1e6))"
    )
    for path, line in zip(paths, rscript(code, *paths).splitlines(), strict=True):
        cel = ac.io.read_cel_file(path)
        ours = [*cel.shape, *np.flatnonzero(cel.masked), *cel.intensity.ravel()]
        np.testing.assert_array_equal(ours, np.array(line.split(), dtype=float), err_msg=str(path))


def test_header_facts_of_real_files(data):
    def facts(name):
        cel = ac.io.read_cel_file(data / name)
        return cel.format, cel.chip_type, cel.shape, cel.scan_date, cel.scanner, cel.algorithm

    test3 = ("Test3", (126, 126), "2001-08-16T17:28:31", "", "Percentile")
    assert facts("formats/Test3-1.text.CEL") == ("text", *test3)
    assert facts("formats/Test3-1.calvin.CEL") == ("calvin", *test3)
    assert facts("formats/masked.binary.CEL")[3] == "2000-02-25T10:35:25"
    assert facts("hg_focus/sample01.CEL")[3:5] == ("2005-02-23T12:45:53", "50207380")


@pytest.mark.parametrize("format", FORMATS)
@given(
    image=arrays(
        np.float32,
        array_shapes(min_dims=2, max_dims=2, max_side=6),
        elements=st.floats(width=32, allow_nan=False, allow_infinity=False),
    )
)
def test_any_float32_comes_back_the_same(folder, format, image):
    ac.io.write_cel_file(folder / "any.CEL", image, format=format)
    np.testing.assert_array_equal(ac.io.read_cel_file(folder / "any.CEL").intensity, image)


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_that_was_read_can_be_written_in_another_format(valid, read, tmp_path, format):
    ac.io.write_cel_file(tmp_path / "copy.CEL.gz", read(valid["calvin"]), format=format)
    copy = read(gzip.decompress((tmp_path / "copy.CEL.gz").read_bytes()))
    assert_is_the_toy(copy)
    assert (copy.format, copy.chip_type, copy.scan_date) == (format, "Toy", "2003-04-05T06:07:08")


def test_nan_is_written_as_a_masked_cell(tmp_path):
    ac.io.write_cel_file(tmp_path / "a.CEL", np.where(MASKED, np.nan, IMAGE))
    assert cells(ac.io.read_cel_file(tmp_path / "a.CEL").masked) == [(6, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"intensity": IMAGE.ravel()}, "rows × columns"),
        ({"intensity": [[1e39]]}, "infinite"),
        ({"format": "xda"}, "Choose"),
        ({"chip_type": "A\nRows=1"}, "space"),
        ({"masked": MASKED.T}, "boolean array"),
        ({"scan_date": "yesterday"}, "scan_date"),
    ],
)
def test_the_writer_refuses_bad_arguments_and_leaves_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        ac.io.write_cel_file(tmp_path / "a.CEL", **{"intensity": IMAGE, **arguments})
    assert not list(tmp_path.iterdir())


def with_dat_header(content, format, text):
    start = content.index(b"DatHeader=") + len(b"DatHeader=")
    old = content[start:].splitlines()[0]
    content = content.replace(old, text)
    if format == "binary":
        length = struct.unpack_from("<i", content, 20)[0] + len(text) - len(old)
        content = content[:20] + struct.pack("<i", length) + content[24:]
    return content


@pytest.mark.parametrize("format", ["text", "binary"])
@pytest.mark.parametrize(
    ("text", "chip_type", "scanner"),
    [
        (b"", "", ""),
        (b"[0..9]  a:CLS=1 2.0 01/02/03 04:05:06    \x14  \x14 Toy.1sq \x14  \x14 6", "Toy", ""),
        (
            b"[0..9] a=b=c:CLS=1 01/02/03 04:05:06 S7 M10 \x14 x=y \x14 Toy.1sq \x14 1 \x14",
            "Toy",
            "S7",
        ),
        (b"M\xfcller 5\xb5g \x85 99/99/99 04:05:06 \x14 \x14 Toy.1sq \x14", "Toy", ""),
        (b"old.1sq:CLS=1 01/02/03 04:05:06   Toy.1SQ   6", "Toy", ""),
        (b"a:CLS=1 \x14  \x14 Toy \x14  \x14 6", "Toy", ""),
        (b"a:CLS=1 \x14  \x14 .1sq \x14  \x14 6", "", ""),
    ],
)
def test_odd_dat_headers(valid, read, format, text, chip_type, scanner):
    cel = read(with_dat_header(valid[format], format, text))
    assert_is_the_toy(cel)
    assert (cel.chip_type, cel.scanner) == (chip_type, scanner)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("a.cel", gzip.compress),
        ("a.CEL.gz", bytes),
        (
            "a.gz",
            lambda b: b"".join(gzip.compress(part) for part in (b[:3], b"", b[3:600], b[600:])),
        ),
        ("a.CEL.gz", lambda b: gzip.compress(gzip.compress(b))),
        ("a.CEL.gz", lambda b: gzip.compress(b) + bytes(512)),
        ("a.CEL.bz2", bz2.compress),
        ("a.CEL.xz", lzma.compress),
    ],
)
def test_compression_is_told_from_content(valid, read, format, name, pack):
    assert_is_the_toy(read(pack(valid[format]), name))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"\r\n", b"\n"),
        (b"\r\n", b"\r"),
        (b"\r\n", b"\r\r\n"),
        (b"\t", b" "),
        (b".5\t", b",5\t"),
        (b".5\t", b"5e-1\t"),
        (b"[CEL]", b"\xef\xbb\xbf[CEL]"),
    ],
)
def test_text_as_other_programs_save_it(valid, read, old, new):
    assert_is_the_toy(read(valid["text"].replace(old, new)))


def test_text_cells_are_placed_by_their_coordinates(valid, read):
    lines = valid["text"].splitlines(keepends=True)
    first = lines.index(b"CellHeader=X\tY\tMEAN\tSTDV\tNPIXELS\r\n") + 1
    lines[first : first + 35] = lines[first : first + 35][::-1]
    assert_is_the_toy(read(b"".join(lines)))


@given(
    st.text("0123456789.-e:/\t ", min_size=1, max_size=8)
    | st.integers(0, 10**7).map(lambda n: str(n / 10))
)
def test_a_mean_is_read_as_python_reads_it_or_refused(valid, read, text):
    content = valid["text"].replace(b"103.5\t", text.encode() + b"\t")
    try:
        with np.errstate(over="ignore"):
            expected = np.float32(float([*text.split(), "0.0"][0]))
    except ValueError:
        with pytest.raises(FileError, match="cell line 10"):
            read(content)
    else:
        assume(not re.search(r"e-?\d{3}", text))
        assert read(content).intensity[1, 2] == expected


def test_a_wide_chip_whose_later_lines_are_unusual(read, tmp_path):
    image = (np.random.default_rng(0).integers(0, 655_350, (30, 1164)) / 10).astype(np.float32)
    ac.io.write_cel_file(tmp_path / "wide.CEL", image, format="text")
    content = (tmp_path / "wide.CEL").read_bytes()
    np.testing.assert_array_equal(read(content).intensity, image)
    np.testing.assert_array_equal(read(content.replace(b"\t 29\t", b" 29 ")).intensity, image)
    with pytest.raises(FileError, match=r"cell line 33,757.*twice"):
        read(content.replace(b"\t 29\t", b"\t  0\t"))


def test_binary_size_may_be_stored_columns_first(valid, read):
    assert_is_the_toy(read(valid["binary"][:8] + struct.pack("<2i", 7, 5) + valid["binary"][16:]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"  2\t  1\t1x3.5", "cell line 10.*expected x, y and an intensity"),
        (b"  2\t  1\t-", "cell line 10.*expected x, y and an intensity"),
        (b"  7\t  1\t103.5", "cell line 10.*off the chip"),
        (b"  1\t  1\t103.5", "cell line 10.*twice"),
    ],
)
def test_a_bad_line_is_named(valid, read, line, message):
    with pytest.raises(FileError, match=message):
        read(valid["text"].replace(b"  2\t  1\t103.5", line))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_no_cut_goes_unnoticed(valid, read, format, pack):
    content = pack(valid[format])
    # What follows the outliers in a text file is of no use to us.
    needed = content.index(b"\r\n\r\n[MODIFIED]") if content.startswith(b"[CEL]") else len(content)
    for length in {*range(0, needed, 13), *range(needed - 100, needed)}:
        with warnings.catch_warnings():
            warnings.simplefilter("error", AffychemWarning)
            with pytest.raises(
                (FileError, AffychemWarning), match=r"array\.CEL.*(cut short|not a CEL)"
            ):
                read(content[:length])


def test_text_that_ends_after_its_last_cell_is_read_with_a_warning(valid, read):
    with pytest.warns(AffychemWarning, match=r"no \[MASKS\] section"):
        cel = read(valid["text"].partition(b"[MASKS]")[0])
    np.testing.assert_array_equal(cel.intensity, IMAGE)


def test_a_cut_file_says_what_was_expected(data, read):
    for name in ("Test3-1.text.CEL", "Test3-1.calvin.CEL", "TestA1.CEL", "compact.CEL"):
        with pytest.raises(FileError, match="cut short: expected 15,876 cells"):
            read((data / "formats" / name).read_bytes()[:30_000])


def test_a_wrong_gzip_checksum_is_noticed(valid, read):
    content = gzip.compress(valid["binary"] + bytes(100_000))
    with pytest.raises(FileError, match="damaged"):
        read(content[:-8] + bytes(4) + content[-4:])


@pytest.mark.filterwarnings("ignore::affychem.AffychemWarning")
@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@given(random=st.randoms(use_true_random=True))
def test_corruption_gives_a_result_or_our_error(valid, read, format, pack, random):
    for _ in range(4):
        content = bytearray(pack(valid[format]))
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(content))
            patch = random.choice(
                [random.randbytes(2), b"\xff" * 4, bytes(8), b"9" * 12, b"\n", b""]
            )
            content[at : at + random.choice([len(patch), len(patch), 0, 30])] = patch
        try:
            cel = read(content)
        except FileError as error:
            message = str(error)
        else:
            assert cel.intensity.shape == cel.masked.shape == cel.outliers.shape == cel.shape
            continue
        assert "array.CEL" in message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b""), "empty"),
        (b"\n<!DOCTYPE html><html><title>404</title>", "an HTML page"),
        (b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X", "macOS"),
        (bytes(5000), "zeros"),
        (b"probe,value\n" * 9, "starts with 'probe,value"),
    ],
)
def test_other_content_is_named_for_what_it_is(read, content, message):
    with pytest.raises(FileError, match=rf"array\.CEL: not a CEL file: .*{message}.*Expected"):
        read(content)


def test_a_multi_channel_scan_is_refused_in_plain_words(valid, read):
    with pytest.raises(FileError, match="genotyping array"):
        read(valid["calvin"].replace(b"calvin-intensity", b"calvin-multi-intensity"))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileError, match="no such file"):
        ac.io.read_cel_file(tmp_path / "absent.CEL")
    with pytest.raises(FileError, match="folder"):
        ac.io.read_cel_file(tmp_path)


def claiming(valid, format, side):
    content = valid[format]
    if format == "text":
        content = content.replace(b"Cols=7", b"Cols=%d" % side).replace(
            b"Rows=5", b"Rows=%d" % side
        )
        return content.replace(b"NumberCells=35", b"NumberCells=%d" % side**2)
    if format == "binary":
        return content[:8] + struct.pack("<3i", side, side, side**2) + content[20:]
    for true_side in (5, 7):
        content = content.replace(
            struct.pack(">2i12x", 16, true_side), struct.pack(">2i12x", 16, side)
        )
    return content


def peak_bytes_of_refusal(read, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match=message):
            read(content)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("side", "message"), [(4000, "16,000,000 cells"), (40_000, "the limit is")]
)
def test_a_false_size_is_refused_before_memory_is_taken(valid, read, format, pack, side, message):
    assert peak_bytes_of_refusal(read, pack(claiming(valid, format, side)), message) < 2**21


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_that_unpacks_without_end_is_refused(valid, read, format):
    bomb = gzip.compress(valid[format]) + gzip.compress(b" " * 2**22) * 500
    assert peak_bytes_of_refusal(read, bomb, "past the limit of 16 MiB") < 2**25
