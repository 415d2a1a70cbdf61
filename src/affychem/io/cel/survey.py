"""Choosing the arrays of one chip from their headers, before any cell is read."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import FileError, InputError, warn
from ...runtime.parallel import map_in_threads
from ...runtime.wording import counted, some
from ..chip_names import package_stem
from .discovery import CelPaths, discover
from .file import read_cel_header
from .source import CelSource

SKIP_ADVICE = "To go on without bad files, use skip_bad=True (--skip-bad)."


class Chip(NamedTuple):
    """A chip's type, which is empty if unknown, and its (rows, columns)."""

    type: str
    shape: tuple[int, int]

    def __str__(self) -> str:
        return f"{self.type or 'no chip type'} ({self.shape[0]} × {self.shape[1]} cells)"


@dataclass(frozen=True)
class Survey:
    """Arrays of one chip, each with a name of its own, and the errors of the files skipped."""

    sources: list[CelSource]
    chip: Chip
    skipped: list[FileError]


def survey_cel_files(
    paths: CelPaths, *, chip_type: str | None = None, skip_bad: bool = False, progress: bool = False
) -> Survey:
    """Find the CEL files and read their headers. Refuse a mixture of chips or a repeated name."""
    skipped: list[FileError] = []
    sources = discover(paths, skipped=skipped if skip_bad else None)
    # Headers are parsed in Python, so more threads would only contend.
    results = map_in_threads(_chip, sources, n_jobs=1, progress="Headers" if progress else None)
    readable, failures = [], []
    for source, result in zip(sources, results, strict=True):
        if isinstance(result, FileError):
            failures.append(result)
        else:
            readable.append((source, result))
    if failures and not skip_bad:
        raise _with_skip_advice(failures, len(sources))
    skipped += failures
    if not readable:
        raise nothing_readable(skipped)
    chosen, chip = _of_one_chip(readable, chip_type)
    _refuse_repeated_names(chosen)
    return Survey(chosen, chip, skipped)


def _with_skip_advice(failures: list[FileError], n_files: int) -> FileError:
    """Return the first error, with the other bad files and the way to go on without them."""
    first, *others = failures
    cause = first.cause
    if others:
        cause += f" These cannot be read either: {some(error.path for error in others)}."
    if len(failures) < n_files:
        cause += f" {SKIP_ADVICE}"
    return FileError(first.path, cause, first.place)


def nothing_readable(skipped: list[FileError]) -> InputError:
    """Make the error for a run in which every file was skipped."""
    if len(skipped) == 1:
        return skipped[0]
    lines = "".join(f"\n  {error}" for error in skipped[:5])
    return InputError(f"None of the {len(skipped):,} files can be read. The first are:{lines}")


def warn_of_skipped(skipped: list[FileError]) -> None:
    """List every file that was skipped, with its cause."""
    if skipped:
        lines = "".join(f"\n  {error}" for error in skipped)
        message = f"Skipped {counted(len(skipped), 'file')}:{lines}"
        warn(message)


def _chip(source: CelSource) -> Chip | FileError:
    try:
        header = read_cel_header(source)
    except FileError as error:
        return error
    return Chip(header.chip_type, header.shape)


def _of_one_chip(
    files: list[tuple[CelSource, Chip]], wanted: str | None
) -> tuple[list[CelSource], Chip]:
    # A file that names no chip goes with the files of its size that do.
    named = {(package_stem(chip.type), chip.shape): chip for _, chip in files[::-1] if chip.type}
    groups: dict[Chip, list[CelSource]] = defaultdict(list)
    for source, chip in files:
        if chip.type:
            groups[named[package_stem(chip.type), chip.shape]].append(source)
        else:
            alike = [other for other in named.values() if other.shape == chip.shape]
            groups[alike[0] if len(alike) == 1 else chip].append(source)

    chips = list(groups)
    if wanted:
        chips = [chip for chip in groups if package_stem(chip.type) == package_stem(wanted)]
        chips = chips or [chip for chip in groups if not chip.type]
    if len(chips) == 1:
        return groups[chips[0]], Chip(chips[0].type or wanted or "", chips[0].shape)

    listing = "".join(
        f"\n  {chip}, {counted(len(sources), 'file')}: "
        + some((source.file_name for source in sources), limit=12)
        for chip, sources in groups.items()
    )
    problem = "The CEL files are of several chip types"
    if not chips:
        problem = f"No CEL file has the chip type {wanted!r}. There are"
    types = [chip.type for chip in groups if chip.type]
    advice = "Name the files of one chip."
    if types and len(set(types)) == len(types):
        advice = f"Choose one, as in chip_type={types[0]!r} (--chip-type {types[0]})."
    raise InputError(f"{problem}:{listing}\n{advice}")


def _refuse_repeated_names(sources: list[CelSource]) -> None:
    first_with_name: dict[str, CelSource] = {}
    for source in sources:
        if source.name in first_with_name:
            raise InputError(
                f"Two files have the array name {source.name!r}: {first_with_name[source.name]} "
                f"and {source}. Leave one out, or rename it."
            )
        first_with_name[source.name] = source
