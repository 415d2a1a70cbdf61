from typing import Final


class FromR:
    """What an object from R held that AnnData has no slot for. It goes back to R with the data."""

    DETAILS: Final = "r_details"  # in uns
    PROTOCOL: Final = "r_protocol_data"  # in obsm
    HOOKS: Final = "hooks"  # in the notes or metadata of what the R package returns


class GlmCheck:
    """Columns that `affychem.r.check_glm` puts beside those of the fits."""

    AGREES: Final = "agrees"
    DISAGREEMENT: Final = "disagreement"
    # Endings for the name of a fitted value.
    BY_GLM: Final = "_r"
    BY_SEARCH: Final = "_search"
