"""Keys of gene annotation."""

from typing import Final


class Annotation:
    """Columns of an expression's ``var`` that name each probeset's genes."""

    SYMBOL: Final = "symbol"
    GENE_NAME: Final = "gene_name"
    ENTREZ_ID: Final = "entrez_id"
