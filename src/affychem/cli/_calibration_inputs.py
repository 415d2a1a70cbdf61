"""The inputs of ``affychem calibrate``, found and checked before the long work."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd
from anndata import AnnData

import affychem as ac

from ..errors import AffychemWarning, InputError, warn
from ..io.annotation.match import match_annotation
from ..io.cel_set import open_cel_set
from ..io.public_studies.record import find_fetched
from ..slots import Role, Var


@dataclass
class Inputs:
    """The arrays, with their sample sheet and annotation. ``reading`` is for `read_cel`."""

    cel: Sequence[Path]
    reading: dict[str, Any]
    annotation: Path | None
    _annotation_was_found: bool = False

    def add_fetched(self) -> None:
        """Take what was not given from the folder, if 'affychem fetch' made it, and say so."""
        fetched = find_fetched(self.cel)
        if fetched is None:
            return
        origin = f"that was fetched with {fetched.accession}"
        if self.reading["samples"] is None and fetched.samples:
            self.reading["samples"] = fetched.samples
            click.echo(f"Using the sample sheet {origin}: {fetched.samples}")
        if self.annotation is None and fetched.annotation:
            self.annotation, self._annotation_was_found = fetched.annotation, True
            click.echo(f"Using the annotation {origin}: {fetched.annotation}")

    def genes(self, adata: AnnData | None = None) -> pd.DataFrame | None:
        """Return the annotation of the probesets of ``adata``, or else of the arrays' layout."""
        if self.annotation is None:
            return None
        probes = self._layout_pairs() if adata is None else adata.var
        if Var.ROLE in probes:
            probes = probes[probes[Var.ROLE] == Role.GENE]
        probesets = pd.Index(list(probes[Var.PROBESET].unique()), dtype=object)
        try:
            return match_annotation(self.annotation, probesets)
        except InputError as error:
            if not self._annotation_was_found:
                raise
            warn(f"The fetched annotation is left out, so the genes get no names. {error}")
            return None

    def _layout_pairs(self) -> pd.DataFrame:
        options = {name: self.reading[name] for name in ("layout", "probes", "chip_type")}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AffychemWarning)  # The calibration gives them again.
            return open_cel_set(list(self.cel), skip_bad=True, **options).layout.pairs

    def count_files(self) -> int:
        """Return how many CEL files were given."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AffychemWarning)
            return len(ac.io.find_cel_files(list(self.cel)))
