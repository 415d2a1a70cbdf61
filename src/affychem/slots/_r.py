from typing import Final


class FromR:
    """What an object from R held that AnnData has no slot for. It goes back to R with the data."""

    DETAILS: Final = "r_details"  # in uns
    PROTOCOL: Final = "r_protocol_data"  # in obsm
