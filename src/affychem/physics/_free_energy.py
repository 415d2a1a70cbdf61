"""Binding strength from sequence, by nearest-neighbour stacking terms."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ._isotherms import Floats
from .arguments import Duplex

_GAS_CONSTANT = 1.987204e-3  # kcal/(mol K)
_ZERO_CELSIUS = 273.15
_BASES = "ACGT"


class _Terms(NamedTuple):
    """(ΔH in kcal/mol, ΔS in cal/(mol K)), keyed by the probe's bases from 5' to 3'."""

    stacks: dict[str, tuple[float, float]]
    ends: dict[str, tuple[float, float]]


# Sugimoto et al. 1995, Biochemistry 34:11211. Each end carries half of the initiation.
_RNA_DNA = _Terms(
    {
        "AA": (-11.5, -36.4), "AC": (-7.8, -21.6), "AG": (-7.0, -19.7), "AT": (-8.3, -23.9),
        "CA": (-10.4, -28.4), "CC": (-12.8, -31.9), "CG": (-16.3, -47.1), "CT": (-9.1, -23.5),
        "GA": (-8.6, -22.9), "GC": (-8.0, -17.1), "GG": (-9.3, -23.2), "GT": (-5.9, -12.3),
        "TA": (-7.8, -23.2), "TC": (-5.5, -13.5), "TG": (-9.0, -26.1), "TT": (-7.8, -21.9),
    },
    dict.fromkeys(_BASES, (1.9 / 2, -3.9 / 2)),
)  # fmt: skip
# SantaLucia 1998, PNAS 95:1460.
_DNA_DNA = _Terms(
    {
        "AA": (-7.9, -22.2), "AC": (-8.4, -22.4), "AG": (-7.8, -21.0), "AT": (-7.2, -20.4),
        "CA": (-8.5, -22.7), "CC": (-8.0, -19.9), "CG": (-10.6, -27.2), "CT": (-7.8, -21.0),
        "GA": (-8.2, -22.2), "GC": (-9.8, -24.4), "GG": (-8.0, -19.9), "GT": (-8.4, -22.4),
        "TA": (-7.2, -21.3), "TC": (-8.2, -22.2), "TG": (-8.5, -22.7), "TT": (-7.9, -22.2),
    },
    dict.fromkeys("AT", (2.3, 4.1)) | dict.fromkeys("CG", (0.1, -2.8)),
)  # fmt: skip
_TERMS = {"rna/dna": _RNA_DNA, "dna/dna": _DNA_DNA}


def duplex_free_energy(
    sequences: str | Iterable[str],
    *,
    duplex: Duplex = "rna/dna",
    celsius: float = 37.0,
    initiation: bool = True,
) -> Floats:
    """Return ΔG in kcal/mol of each probe with its perfect complement, in 1 M NaCl.

    ``ΔG = Σ (ΔH − T ΔS)`` over neighbouring base pairs. A stronger duplex is more negative.

    Parameters
    ----------
    sequences
        One DNA probe or many, from 5' to 3', of any length and in either case.
    duplex
        ``"rna/dna"`` for an RNA target (Sugimoto 1995), or ``"dna/dna"`` (SantaLucia 1998).
        A probe is tethered and its target is not, so no symmetry term applies.
    celsius
        The temperature. GeneChips hybridise at 45 °C.
    initiation
        Whether to add the cost of starting a duplex.

    Returns
    -------
    One value for each sequence. It is NaN for a missing sequence and, with a warning, for one
    that has letters other than A, C, G and T, or a single base.

    References
    ----------
    Sugimoto et al. (1995). Thermodynamic parameters to predict stability of RNA/DNA hybrid
    duplexes. *Biochemistry* 34, 11211–11216.

    SantaLucia (1998). A unified view of polymer, dumbbell, and oligonucleotide DNA
    nearest-neighbor thermodynamics. *Proc. Natl. Acad. Sci. USA* 95, 1460–1465.
    """
    if duplex not in _TERMS:
        raise InputError(f"Unknown duplex {duplex!r}. Choose 'rna/dna' or 'dna/dna'.")
    if isinstance(sequences, str):
        many = duplex_free_energy(
            [sequences], duplex=duplex, celsius=celsius, initiation=initiation
        )
        return many[0]
    per_kelvin = np.array([1.0, -_kelvin(celsius) / 1000])
    terms = _TERMS[duplex]
    # Code 4 stands for any other letter.
    stack, end = np.full((5, 5), np.nan), np.full(5, np.nan)
    stack[:4, :4] = [[per_kelvin @ terms.stacks[a + b] for b in _BASES] for a in _BASES]
    end[:4] = [per_kelvin @ terms.ends[base] * initiation for base in _BASES]

    probes = [each.strip().upper() if isinstance(each, str) else "" for each in sequences]
    lengths = np.array([len(probe) for probe in probes], dtype=int)
    energy = np.full(len(probes), np.nan)
    for length in np.unique(lengths[lengths > 1]):
        rows = np.flatnonzero(lengths == length)
        codes = _encode("".join(probes[row] for row in rows)).reshape(-1, length)
        stacking = stack[codes[:, :-1], codes[:, 1:]].sum(axis=1)
        energy[rows] = stacking + end[codes[:, 0]] + end[codes[:, -1]]

    unreadable = np.flatnonzero(np.isnan(energy) & (lengths > 0))
    if unreadable.size:
        warn(
            f"{unreadable.size} of the sequences, such as {probes[unreadable[0]]!r}, are not two "
            "or more of A, C, G and T. Their free energy is NaN."
        )
    return energy


def binding_constant(free_energy: ArrayLike, *, celsius: float = 37.0) -> Floats:
    """Return ``exp(−ΔG / RT)`` in 1/pM, for ΔG in kcal/mol.

    This is the constant in free solution. Those fitted on arrays are smaller by many orders of
    magnitude, and depend far less on ΔG.
    """
    return 1e-12 * np.exp(-np.asarray(free_energy, float) / (_GAS_CONSTANT * _kelvin(celsius)))


def _kelvin(celsius: float) -> float:
    if not -_ZERO_CELSIUS < celsius <= 150:
        raise InputError(f"A temperature of {celsius} °C is out of range. Give it in °C, not in K.")
    return celsius + _ZERO_CELSIUS


def _encode(letters: str) -> np.ndarray:
    codes = np.full(256, len(_BASES), dtype=np.uint8)
    codes[list(_BASES.encode())] = range(len(_BASES))
    return codes[np.frombuffer(letters.encode("ascii", "replace"), dtype=np.uint8)]
