"""Choosing the arrays of one chip from their headers, before any cell is read."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import FileError, InputError, warn
from ...runtime.parallel import map_in_threads
from ...runtime.wording import counted, some
from ..chip_names import package_stem, same_chip
from .discovery import CelPaths, discover
from .file import read_cel_header
from .source import CelSource

SKIP_ADVICE = "To go on without bad files, turn on `skip_bad`."


class ScannedChip(NamedTuple):
    """The chip as a CEL header gives it: its type, or nothing, and its (rows, columns)."""

    type: str
    shape: tuple[int, int]

    def __str__(self) -> str:
        return f"{self.type or 'no chip type'} ({self.shape[0]} × {self.shape[1]} cells)"

    def shares_design(self, other: "ScannedChip") -> bool:
        """Say whether one layout serves both chips."""
        return self.shape == other.shape and same_chip(self.type, other.type)


@dataclass(frozen=True)
class Survey:
    """Arrays of one chip, each with a name of its own, and the errors of the files skipped."""

    sources: list[CelSource]
    chip: ScannedChip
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


def _chip(source: CelSource) -> ScannedChip | FileError:
    try:
        header = read_cel_header(source)
    except FileError as error:
        return error
    return ScannedChip(header.chip_type, header.shape)


def _of_one_chip(
    files: list[tuple[CelSource, ScannedChip]], wanted: str | None
) -> tuple[list[CelSource], ScannedChip]:
    # A file that names no chip goes with the files of its size that do.
    named = {(package_stem(chip.type), chip.shape): chip for _, chip in files[::-1] if chip.type}
    groups: dict[ScannedChip, list[CelSource]] = defaultdict(list)
    for source, chip in files:
        if chip.type:
            groups[named[package_stem(chip.type), chip.shape]].append(source)
        else:
            alike = [other for other in named.values() if other.shape == chip.shape]
            is_clear = alike and all(other.shares_design(alike[0]) for other in alike)
            groups[alike[0] if is_clear else chip].append(source)

    chips = list(groups)
    if wanted:
        chips = (
            [chip for chip in groups if package_stem(chip.type) == package_stem(wanted)]
            or [chip for chip in groups if same_chip(chip.type, wanted)]
            or [chip for chip in groups if not chip.type]
        )
    if chips and all(chip.shares_design(chips[0]) for chip in chips):
        commonest = max(chips, key=lambda chip: len(groups[chip]))
        if len(chips) > 1:
            listing = _listing({chip: groups[chip] for chip in chips})
            warn(
                "These revisions of one chip are read together. The few probesets that changed "
                f"between them are not comparable.{listing}"
            )
        chosen = {source for chip in chips for source in groups[chip]}
        sources = [source for source, _ in files if source in chosen]
        return sources, ScannedChip(commonest.type or wanted or "", commonest.shape)

    problem = "The CEL files are of several chip types"
    if not chips:
        problem = f"No CEL file has the chip type {wanted!r}. There are"
    types = [chip.type for chip in groups if chip.type]
    advice = "Name the files of one chip."
    if types and len(set(types)) == len(types):
        advice = f"Choose one, such as {types[0]}, with `chip_type`."
    raise InputError(f"{problem}:{_listing(groups)}\n{advice}")


def _listing(groups: dict[ScannedChip, list[CelSource]]) -> str:
    return "".join(
        f"\n  {chip}, {counted(len(sources), 'file')}: "
        + some((source.file_name for source in sources), limit=12)
        for chip, sources in groups.items()
    )


def _refuse_repeated_names(sources: list[CelSource]) -> None:
    first_with_name: dict[str, CelSource] = {}
    for source in sources:
        if source.name in first_with_name:
            raise InputError(
                f"Two files have the array name {source.name!r}: {first_with_name[source.name]} "
                f"and {source}. Leave one out, or rename it."
            )
        first_with_name[source.name] = source
