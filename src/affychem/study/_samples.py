"""The sample sheet of a store, which outlasts the run that gave it."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, io
from ..errors import AffychemWarning
from ..io.sheets.join import join_samples
from ..io.sheets.sheet import SampleSheet
from ._files import damaged
from ._manifest import Manifest


class Samples:
    """Columns for ``obs`` and spike-ins in pM, for the stored arrays and then the given ones.

    A new sheet's rows replace the old rows of the arrays that it names. Other arrays keep theirs.
    """

    def __init__(
        self,
        manifest: Manifest,
        samples: SampleSheet | None,
        stored: Sequence[str],
        given: Sequence[str],
        pairs: pd.DataFrame,
    ) -> None:
        self._manifest, self._file = manifest, manifest.store.samples
        names = pd.Index([*stored, *given], dtype=object).unique()
        self.sheet, self.spikes = join_samples(None, list(names), pairs)
        is_intact = manifest.is_intact(self._file)
        if stored and is_intact and self._file.exists():
            kept = io.read_h5ad(self._file)
            self.sheet, self.spikes = container.plain_strings(kept.obs), kept.to_df()
        named = names[:0]
        if samples is not None:
            sheet, spikes = _join(samples, names, given, pairs)
            named = sheet.index[_has_row(sheet, spikes)]
            self.sheet = _updated(self.sheet, sheet.loc[named])
            self.spikes = _updated(self.spikes, spikes.loc[named])
        if not is_intact and not set(stored) <= set(named):
            advice = "Give `samples` with a row for every stored array, or restore the store."
            raise damaged(self._file, advice)
        self.sheet = _storable(self.sheet.reindex(names))
        self.spikes = self.spikes.reindex(names)

    def save(self) -> None:
        """Keep the sheet for later runs."""
        if self.sheet.columns.empty and self.spikes.columns.empty and not self._file.exists():
            return
        var = pd.DataFrame(index=self.spikes.columns.astype(object))
        kept = AnnData(self.spikes.to_numpy(np.float64), obs=self.sheet, var=var)
        kept.obs, kept.var = container.plain_strings(kept.obs), container.plain_strings(kept.var)
        self._manifest.keep(self._file, partial(io.write_h5ad, kept))


def _join(
    samples: SampleSheet, names: pd.Index, given: Sequence[str], pairs: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Join a sheet that may or may not cover the stored arrays, with no warning of either."""
    if len(names) > len(given):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AffychemWarning)
            covered = _has_row(*join_samples(samples, list(names), pairs))
        names = names[covered | names.isin(given)]
    return join_samples(samples, list(names), pairs)


def _has_row(sheet: pd.DataFrame, spikes: pd.DataFrame) -> np.ndarray:
    return sheet.notna().to_numpy().any(axis=1) | spikes.notna().to_numpy().any(axis=1)


def _updated(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    old = old.drop(index=new.index, errors="ignore").dropna(how="all").dropna(how="all", axis=1)
    if old.empty:
        return new
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # On the type of a column that is all gaps.
        return pd.concat([old, new])


def _storable(sheet: pd.DataFrame) -> pd.DataFrame:
    """Make text of a column that holds numbers in one sheet and words in another."""
    for title, column in sheet.items():
        if column.dtype == object:
            text = column.map(str, na_action="ignore").astype(object)
            sheet[title] = text if text.notna().any() else np.nan
    return container.plain_strings(sheet)
