"""Measure each claim of Burden and Binder's paper, and write the manual's page on them.

Usage: python scripts/claims.py [PAGE]. It needs the real data: see docs/reference/development.md.
"""

import sys
from pathlib import Path

import _claims_data
import _claims_theory

from affychem import AffychemError
from affychem.io.atomic import atomic_path

PAGE = Path(__file__).parents[1] / "docs" / "evidence" / "claims.md"
VERDICTS = {True: "Yes", False: "**No**", None: "Not testable"}

INTRODUCTION = """\
# The paper's claims

This page sets each claim of Burden and Binder, *Physico-chemical modelling of target depletion
during hybridisation on oligonucleotide microarrays*, beside what affychem measures. The symbols
are those of [the model](model.md). `python scripts/claims.py` writes the page, so do not edit it.
Each answer follows from the measurement beside it, by a threshold that stands in that script.
"""
SECTIONS = (
    ("Theory", "These are checked by computing the model.", _claims_theory.theory),
    (
        "The probe-length series",
        "Suzuki et al.'s intensities are not at hand. A series simulated from the paper's own fit "
        "tests the method, but not the finding.",
        _claims_theory.length_series,
    ),
    (
        "The Latin squares",
        "The paper fits three replicates of the U133 square, and we have only the first, so our "
        "tests have less power. We take its 38 transcripts to be those with eleven pairs. It only "
        "cites its test of p = 0, so [ours](fitting.md) may differ.",
        _claims_data.latin_squares,
    ),
    (
        "Whole arrays",
        "These use array Expt4_R1 of the U133 square, with Brainarray's layout, and the "
        "[asymmetry](regime.md#whole-arrays) of its hook.",
        _claims_data.whole_array,
    ),
    (
        "K and free energy",
        "The paper suggests that ignoring depletion has blurred the relation of K to ΔG. Stronger "
        "duplexes have a more negative ΔG, so theory wants a rank correlation ρ near −1. Intervals "
        "are at 95%, from [resampled transcripts](model.md#binding-strength-from-sequence).",
        _claims_data.free_energy,
    ),
)
MISPRINTS = """\
## Misprints

affychem uses the corrected form in every case.

| Where | Printed | Should be |
|---|---|---|
| Appendix A, both coverages after washing | w_S multiplies X_N, and w_N the specific term | The reverse, as in the main text's intensity |
| Sections 2.1 and 3.1 | θ_sum adds up the total coverages | It adds up the specific ones |
| Section 2.1, the limit for x < p | x/p | x/p + (1 − x/p) X_N/(1 + X_N) |
| Section 3.2, the cut-off in K | 0.195 /pM | 10/512 = 0.0195 /pM |
| Section 3.2, the factor that follows | (1 + 0.0195)⁻¹ × 200 | (1 + 0.0195 × 200)⁻¹ |
| Section 5 | An "antisymmetric" hook | Asymmetric |
| Appendix C, the non-specific balance | α p k_n | β p k_n |

Two more points are not errors of print. The mass balances count a duplex S.S or N.N as one
strand, which only rescales K_SS and K_NN, so we keep that. And the short form for the free
background is poor when much of it pairs up, as measured above, so we solve the quadratic.
"""  # noqa: E501


def page():
    parts = [INTRODUCTION]
    for title, note, claims in SECTIONS:
        rows = [f"| {says} | {ours} | {answer(holds)} |" for says, ours, holds in claims()]
        table = "\n".join(["| The paper says | We find | Holds |", "|---|---|---|", *rows])
        parts.append(f"## {title}\n\n{note}\n\n{table}\n")
    return "\n".join([*parts, MISPRINTS])


def answer(holds):
    """Word one condition, or a tuple of them."""
    if isinstance(holds, tuple):
        return "In part" if any(holds) and not all(holds) else VERDICTS[all(holds)]
    return VERDICTS[holds]


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else PAGE
    try:
        with atomic_path(target) as scratch:
            scratch.write_text(page(), encoding="utf-8")
    except AffychemError as error:
        sys.exit(str(error))
    print(target)
