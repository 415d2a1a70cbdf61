"""From CEL files to the AnnData of arrays × probe pairs."""

import warnings
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from .._parallel import count_jobs, map_in_threads
from ..errors import AffychemWarning, FileError
from ..slots import CelFacts, CelReading
from ._cel import CelFile, read_cel_file
from ._cel_source import CelSource, storable
from ._cel_survey import (
    Chip,
    Survey,
    nothing_readable,
    survey_cel_files,
    warn_of_skipped,
    with_skip_advice,
)
from ._discovery import CelPaths
from ._layout import Layout
from ._layout_check import check_layout
from ._read_layout import read_layout
from ._repository import find_layout
from ._sample_sheet import SampleSheet
from ._sample_spikes import concentration_layer
from ._samples import join_samples

_SIMULATED_CHIPS = "Simulated"
# Each thread holds one whole chip, and beyond this many the disk sets the pace.
_MOST_THREADS = 12


class ArrayPairs(NamedTuple):
    """One array's PM and MM intensities, and its row of ``obs``."""

    pm: np.ndarray
    mm: np.ndarray
    facts: dict[str, str | int]


def read_cel(
    paths: CelPaths,
    layout: str | PathLike[str] | Layout | None = None,
    probes: str | PathLike[str] | None = None,
    samples: SampleSheet | None = None,
    *,
    chip_type: str | None = None,
    skip_bad: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
) -> AnnData:
    """Read CEL files of one chip type into an AnnData of arrays × probe pairs.

    Parameters
    ----------
    paths
        A file, a folder, a pattern, a zip or tar archive, or a list of these. Files may be text,
        binary or Calvin, plain or gzipped. An array is named after its file, without ``.CEL``
        and ``.gz``.
    layout
        A CDF, a probe table, a Bioconductor ``cdf`` package or a `Layout`. It is checked against
        every array. With neither this nor ``probes``, it is downloaded from Bioconductor.
    probes
        The probes' sequences: a probe table or a Bioconductor ``probe`` package. Given alone, it
        serves as the layout too.
    samples
        A sample sheet (CSV, TSV, xlsx or a DataFrame) in which a column names the arrays.
        Columns named after probesets hold spike-in concentrations, in pM.
    chip_type
        Read only the files of this chip type. It also names the chip of files that do not.
    skip_bad
        List the files that cannot be read in a warning, and go on without them.
    n_jobs
        The number of threads. By default, one for each core.
    progress
        Show a progress bar on stderr, if reading takes more than a second.

    Returns
    -------
    A new AnnData with these slots:

    ``X``, ``layers["mm"]``
        PM and MM intensities as float32, NaN where a cell is masked.
    ``layers["concentration"]``
        Only if the sample sheet gives spike-ins: pM, and NaN where unknown.
    ``obs``
        The sample sheet's columns, then ``cel_file``, ``cel_format``, ``chip_type``,
        ``scan_date``, ``scanner``, ``n_masked_cells`` and ``n_outlier_cells``.
    ``var``
        ``probeset``, ``probe``, ``x``, ``y``, ``mm_x``, ``mm_y`` and, if known, ``sequence``.
    ``uns["affychem"]``
        The chip's type and size, and under ``["parameters"]["read_cel"]`` the layout, the sample
        sheet and the files that were ``skipped``.

    Examples
    --------
    >>> adata = ac.read_cel("GSE1234_RAW.tar", samples="samples.csv")  # doctest: +SKIP
    """
    threads = min(count_jobs(n_jobs), _MOST_THREADS)
    survey = survey_cel_files(paths, chip_type=chip_type, skip_bad=skip_bad, progress=progress)
    reader = PairReader(choose_layout(survey, layout, probes), survey.chip)
    pairs = reader.layout.pairs
    # A mistake in the sheet should show before the long part.
    sheet, spikes = join_samples(samples, [source.name for source in survey.sources], pairs)

    def attempt(source: CelSource) -> ArrayPairs | FileError:
        try:
            cel = read_cel_file(source)
        except FileError as error:
            if skip_bad:
                return error
            raise with_skip_advice([error], len(survey.sources)) from None
        try:
            return reader.pairs_of(cel, source)
        except FileError as error:
            if skip_bad:
                return error
            raise

    pm, mm = (np.empty((len(survey.sources), len(pairs)), dtype=np.float32) for _ in range(2))
    facts: dict[str, dict[str, str | int]] = {}
    skipped = list(survey.skipped)
    label = "Reading CEL files" if progress else None
    results = map_in_threads(attempt, survey.sources, n_jobs=threads, progress=label)
    for source, result in zip(survey.sources, results, strict=True):
        if isinstance(result, FileError):
            skipped.append(result)
        else:
            pm[len(facts)], mm[len(facts)] = result.pm, result.mm
            facts[source.name] = result.facts
    if not facts:
        raise nothing_readable(skipped)
    warn_of_skipped(skipped)

    obs = array_table(facts, sheet)
    known_type = survey.chip.type or reader.layout.chip_type
    adata = container.build(
        pm[: len(obs)],
        mm[: len(obs)],
        obs=obs,
        var=pairs,
        concentration=concentration_layer(spikes.loc[obs.index], pairs),
        chip_type=known_type,
        chip_shape=survey.chip.shape,
        simulated=is_simulated_chip(known_type),
    )
    parameters = {
        "layout": storable(reader.layout.source),
        "probes": probes,
        "samples": None if isinstance(samples, pd.DataFrame) else samples,
        CelReading.SKIPPED: [storable(str(error)) for error in skipped] or None,
    }
    container.record_step(adata, CelReading.STEP, parameters)
    return adata


def choose_layout(
    survey: Survey, layout: str | PathLike[str] | Layout | None, probes: str | PathLike[str] | None
) -> Layout:
    """Read the layout that was given, or else find the chip's."""
    if layout is not None:
        return read_layout(layout, probes)
    if probes is not None:
        return read_layout(probes)
    if not survey.chip.type:
        raise FileError(
            str(survey.sources[0]),
            "the header names no chip type, so its layout cannot be looked up. Give the layout "
            "(--layout), or name the chip with chip_type (--chip-type).",
        )
    return find_layout(survey.chip.type)


class PairReader:
    """Takes the probe pairs out of arrays of one chip. Threads may share it."""

    def __init__(self, layout: Layout, chip: Chip) -> None:
        self.layout, self.chip = layout, chip
        self._cells: tuple[np.ndarray, np.ndarray] | None = None

    def read(self, source: CelSource) -> ArrayPairs:
        """Read one file, and check the layout against it."""
        return self.pairs_of(read_cel_file(source), source)

    def pairs_of(self, cel: CelFile, source: CelSource) -> ArrayPairs:
        """Take the pairs from a file that has been read, whose masked cells become NaN."""
        if cel.shape != self.chip.shape:
            found = Chip(cel.chip_type, cel.shape)
            raise FileError(str(source), f"the array is {found}, not {self.chip}. Leave it out.")
        intensity = cel.intensity
        intensity[cel.masked] = np.nan
        _blank_impossible(intensity, source)
        check_layout(self.layout, intensity, cel.chip_type or self.chip.type, str(source))
        if self._cells is None:
            self._cells = self.layout.cell_indices(cel.shape)
        pm, mm = (intensity.take(cells) for cells in self._cells)
        facts: dict[str, str | int] = {
            CelFacts.FILE: storable(str(source)),
            CelFacts.FORMAT: cel.format,
            CelFacts.CHIP_TYPE: cel.chip_type,
            CelFacts.SCAN_DATE: cel.scan_date,
            CelFacts.SCANNER: cel.scanner,
            CelFacts.N_MASKED: np.count_nonzero(cel.masked),
            CelFacts.N_OUTLIERS: np.count_nonzero(cel.outliers),
        }
        return ArrayPairs(pm, mm, facts)


def _blank_impossible(intensity: np.ndarray, source: CelSource) -> None:
    """Mask what no scanner gives: the only sign of damage in a file without a checksum."""
    impossible = (intensity < 0) | (intensity == np.inf)
    if count := np.count_nonzero(impossible):
        intensity[impossible] = np.nan
        message = f"{source}: {count:,} intensities are negative or infinite, and count as masked."
        warnings.warn(f"{message} The file may be damaged.", AffychemWarning, stacklevel=2)
    if (count := np.count_nonzero(intensity == 0)) > intensity.size / 100:
        message = f"{source}: {count:,} of {intensity.size:,} intensities are exactly 0."
        warnings.warn(f"{message} The file may be damaged.", AffychemWarning, stacklevel=2)


def array_table(facts: dict[str, dict[str, str | int]], sheet: pd.DataFrame) -> pd.DataFrame:
    """Make ``obs`` from the facts of each array that was read, by name, and the joined sheet."""
    names = pd.Index(list(facts), dtype=object)
    own = pd.DataFrame(list(facts.values()), index=names)
    return container.plain_strings(pd.concat([sheet.loc[names].set_axis(names), own], axis=1))


def is_simulated_chip(chip_type: str) -> bool:
    """Say whether a chip type is one that our simulator writes."""
    return chip_type.startswith(_SIMULATED_CHIPS)
