"""From the probesets of a PGF or a pd package, which may be exons, to a layout of genes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import FileError
from .pairing import Parsed, assemble, cell_keys, some_of
from .roles import role_codes


class Probesets(NamedTuple):
    """The maker's probesets: each one's number, name and category."""

    ids: np.ndarray
    names: list[str]
    categories: list[str]


class Probes(NamedTuple):
    """PM probes: the number of each one's probeset, its cells as for `assemble`, its sequence."""

    probeset_ids: np.ndarray
    cells: np.ndarray
    sequences: np.ndarray | None


class Genes(NamedTuple):
    """Transcript clusters: a name and the number of a probeset, for each probeset in each."""

    names: list[str]
    probeset_ids: np.ndarray


def assemble_genes(
    source: str,
    probesets: Probesets,
    probes: Probes,
    genes: Genes | None,
    *,
    chip_type: str,
    shape: tuple[int, int] | None,
) -> Parsed:
    """Make a layout with a probeset for each gene, control and set of background probes.

    Without ``genes``, the probesets are the genes. With them, the probesets of no gene are kept
    only if they are controls or background.
    """
    known = pd.Index(probesets.ids)
    if known.has_duplicates:
        raise FileError(source, f"probeset {known[known.duplicated()][0]} is listed twice.")
    roles = role_codes(probesets.names, probesets.categories)
    members = pd.DataFrame({"name": probesets.names, "id": probesets.ids, "role": roles})
    if genes is not None:
        if (places := known.get_indexer(pd.Index(genes.probeset_ids))).min(initial=0) < 0:
            lacking = some_of(genes.probeset_ids[places < 0].astype(str))
            cause = f"its genes have probesets that it does not list ({lacking})."
            raise FileError(source, f"{cause} A file is cut short, or belongs to another chip.")
        in_genes = members.iloc[places].assign(name=genes.names)
        apart = (roles > 0) & ~known.isin(genes.probeset_ids)
        members = pd.concat([in_genes, members[apart]])
    codes, names = pd.factorize(members["name"])
    # A cluster with any probeset of a gene is a gene.
    roles = members["role"].groupby(codes).min().to_numpy()

    listed = pd.DataFrame({"id": probes.probeset_ids, "row": np.arange(len(probes.probeset_ids))})
    joined = pd.DataFrame({"id": members["id"].to_numpy(), "code": codes}).merge(listed, on="id")
    codes, rows = joined["code"].to_numpy(), joined["row"].to_numpy()
    once = ~pd.Index(codes.astype(np.int64) << 32 | cell_keys(*probes.cells[:2, rows])).duplicated()
    codes, rows = codes[once], rows[once]
    return assemble(
        source,
        names.tolist(),
        codes,
        probes.cells[:, rows],
        sequences=None if probes.sequences is None else probes.sequences[rows],
        roles=roles,
        chip_type=chip_type,
        shape=shape,
    )
