"""The figures of Burden and Binder's paper, each laid out from the public plots.

The plots' defaults are the parameters of the paper's captions.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Final

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import container, datasets, io, pl, tl
from ..errors import DownloadError
from ..slots import Layer

PAIRS_PER_TRANSCRIPT: Final = 11
_PROBESET: Final = "203471_s_at"


class PaperData:
    """The real data sets, each fetched and analysed at most once."""

    def __init__(self) -> None:
        self._failures: dict[str, DownloadError] = {}
        self.u133 = cache(self._u133)
        self.u95 = cache(self._u95)
        self.array = cache(self._array)

    def _u133(self) -> AnnData:
        """Fit the 38 transcripts of the U133 Latin square that have eleven pairs."""
        self._fetch("latin_square")
        square = datasets.latin_square("u133")
        codes = container.probeset_codes(square)[0]
        return _fitted(square[:, np.bincount(codes)[codes] == PAIRS_PER_TRANSCRIPT].copy())

    def _u95(self) -> AnnData:
        self._fetch("latin_square")
        return _fitted(datasets.latin_square("u95"))

    def _array(self) -> AnnData:
        """Fit the hook of one whole array of the U133 Latin square."""
        folder = self._fetch("u133a")
        layout, probes = (folder / f"hgu133ahsentrezg{kind}.rda" for kind in ("cdf", "probe"))
        array = io.read_cel(folder, layout=layout, probes=probes, progress=False)
        array.obs_names = ["HG-U133A Latin square, Expt4_R1"]
        tl.fit_hook(array, progress=False)
        return array

    def _fetch(self, name: str) -> Path:
        # Without a network each try waits for its time-out, so a failure is not tried again.
        if name not in self._failures:
            try:
                return datasets.fetch(name)
            except DownloadError as error:
                self._failures[name] = error
        raise self._failures[name]


def draw(number: int, data: PaperData) -> Figure:
    """Draw a figure by its number in the paper. Figure 11 is our addition."""
    title, (rows, columns), fill = _FIGURES[number - 1]
    size = (5.9 * columns + 0.8, 4.6) if rows == 1 else (3.6 * columns, 3.0 * rows)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(f"Figure {number}. {title}")
    fill(data, *figure.subplots(rows, columns, squeeze=False).ravel())
    return figure


def _fitted(spikes: AnnData) -> AnnData:
    tl.fit_isotherms(spikes, intervals=False, progress=False)
    return spikes


def _by_affinity(model: str) -> Callable[..., None]:
    def fill(_: PaperData, left: Axes, right: Axes) -> None:
        pl.affinity_isotherms(model=model, ax=left)
        pl.affinity_hooks(model=model, ax=right)

    return fill


def _local_beside_global(plot: Callable[..., Axes]) -> Callable[..., None]:
    def fill(_: PaperData, left: Axes, right: Axes) -> None:
        right.sharey(left)
        plot(model="local", ax=left)
        plot(model="global", ax=right)

    return fill


def _length_series(_: PaperData, left: Axes, right: Axes) -> None:
    series = datasets.simulate_length_series()
    tl.fit_length_series(series, models="local")
    pl.length_series(series, ax=left)
    pl.length_hooks(series, ax=right)


def _probeset(data: PaperData, *axes: Axes) -> None:
    for probe, ax in enumerate(axes[:PAIRS_PER_TRANSCRIPT], start=1):
        pl.isotherms(data.u133(), _PROBESET, probe=probe, model="global", log=False, ax=ax)
        ax.set_ylim(0, 1.3 * ax.get_ylim()[1])  # Room for the legend.
    axes[-1].remove()


def _fitted_p(data: PaperData, ax: Axes) -> None:
    top = data.u133().layers[Layer.CONCENTRATION].max()
    pl.p_histogram(data.u133(), split=10 / top, ax=ax)


_FIGURES: tuple[tuple[str, tuple[int, int], Callable[..., object]], ...] = (
    (
        "Theory: ever stronger probes at fixed concentrations ($X_N = 10^{-3}$, $s = 10$)",
        (1, 2),
        _by_affinity("local"),
    ),
    (
        "Theory: the same, where a PM and its MM share the target; + marks a hook's end",
        (1, 2),
        _by_affinity("global"),
    ),
    (
        "A probe-length series, simulated from the paper's fit with 5% noise, and fitted again",
        (1, 2),
        _length_series,
    ),
    ("U133 Latin square, first replicate: fits with global depletion", (3, 4), _probeset),
    ("U133 Latin square: p of the physical fits", (1, 1), _fitted_p),
    (
        "Theory: effective against true concentration ($s = 5$)",
        (1, 1),
        lambda _, ax: pl.effective_concentration(ax=ax),
    ),
    (
        "U133 Latin square: pairs physical in both models, with p > 0",
        (1, 1),
        lambda data, ax: pl.p_values(data.u133(), physical=True, ax=ax),
    ),
    (
        "Theory: scaled isotherms ($s = 10$)",
        (1, 2),
        _local_beside_global(pl.scaled_isotherms),
    ),
    (
        "Theory: hooks after washing, as the concentration rises",
        (1, 2),
        _local_beside_global(pl.concentration_hooks),
    ),
    (
        "The hook of a whole array, and Langmuir's fit",
        (1, 1),
        lambda data, ax: pl.hook(data.array(), ax=ax),
    ),
    (
        "Not in the paper: K against free energy, U95 Latin square",
        (1, 1),
        lambda data, ax: pl.free_energy(data.u95(), ax=ax),
    ),
)
