from typing import Final


class StoreFormat:
    """The attribute of a store's root group that holds the version of the store's format."""

    KEY: Final = "affychem_store_format"
    VERSION: Final = 1


class Outputs:
    """Columns that the command line adds to the quality table."""

    ARRAY: Final = "array"
    STANDS_OUT: Final = "stands_out"
