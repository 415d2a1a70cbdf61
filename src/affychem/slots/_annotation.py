"""Keys of gene annotation."""

from typing import Final


class Annotation:
    """Text columns of an expression's ``var`` that name each probeset's genes.

    A cell is empty where nothing is known, and several genes are joined by ``SEPARATOR``.
    """

    SYMBOL: Final = "symbol"
    GENE_NAME: Final = "gene_name"
    ENTREZ_ID: Final = "entrez_id"
    COLUMNS: Final = (SYMBOL, GENE_NAME, ENTREZ_ID)
    SEPARATOR: Final = " /// "
    # Where a column of var stands for a gene: the probeset chosen, and how many it was chosen from.
    PROBESET: Final = "chosen_probeset"
    N_PROBESETS: Final = "n_probesets"
