"""The data of the contest between depletion and Sips's isotherm, and its stored result."""

import zlib
from typing import NamedTuple

import numpy as np
from anndata import AnnData

from .. import container
from ..slots import Contest
from .fits import is_stored
from .spikes import read_series, sample_transcripts


class Entrants(NamedTuple):
    """The spiked pairs of some transcripts. The matrices are arrays × pairs."""

    x: np.ndarray
    pm: np.ndarray
    mm: np.ndarray
    transcripts: np.ndarray

    def take(self, pairs: np.ndarray) -> "Entrants":
        """Return some of the pairs."""
        return Entrants(*(values[..., pairs] for values in self))

    @property
    def checksum(self) -> int:
        """A number that changes if the data do."""
        return zlib.crc32(np.nan_to_num(np.stack(self[:3]), nan=-1).tobytes())


def read_entrants(adata: AnnData, max_transcripts: int) -> Entrants:
    """Read the spiked pairs of at most so many transcripts."""
    pairs, transcripts, _ = sample_transcripts(adata, max_transcripts)
    return Entrants(*read_series(adata, pairs), transcripts)


def has_current_contest(adata: AnnData) -> bool:
    """Say whether a contest is stored, and its data have not since been subset or edited."""
    parameters = container.step_parameters(adata, Contest.KEY) or {}
    if not is_stored(adata, Contest.KEY) or Contest.MAX_TRANSCRIPTS not in parameters:
        return False
    entrants = read_entrants(adata, int(parameters[Contest.MAX_TRANSCRIPTS]))
    return bool(entrants.checksum == container.fact(adata, Contest.KEY)[Contest.CHECKSUM])
