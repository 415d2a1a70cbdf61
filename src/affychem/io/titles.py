"""What the title of a column means, in any case and spacing."""

import re
import unicodedata

from .units import concentration_unit

CONCENTRATION_NAMES = (
    "concentration",
    "conc",
    "concn",
    "spike concentration",
    "spike conc",
    "spike-in concentration",
    "spike-in conc",
    "nominal concentration",
    "nominal conc",
    "target concentration",
    "target conc",
    "nominal",
    "spike-in",
    "dose",
)
_ID_TITLE = re.compile(
    r"(raw|data|file|cel|array|sample|chip|scan|assay|hyb(ridi[sz]ation)?|gsm|geo)*"
    r"(name|id|path|no|number|accession|barcode)?s?(?<=..)"
)


def name_key(title: str) -> str:
    """Reduce a column's title to its letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold())


_CONCENTRATION_KEYS = tuple(map(name_key, CONCENTRATION_NAMES))


def is_id_title(title: str) -> bool:
    """Say whether a title is one that people give to the names of arrays."""
    return bool(_ID_TITLE.fullmatch(name_key(title)))


def is_summary(label: str) -> bool:
    """Say whether a row's label marks a spreadsheet's totals."""
    return name_key(label) in ("total", "totals", "grandtotal", "sum", "mean", "average")


def split_unit(title: str) -> tuple[str, str | None]:
    """Return a title's `name_key` and, if it is a concentration's, the unit that it ends in."""
    key = name_key(title)
    for name in _CONCENTRATION_KEYS:
        rest = key.removeprefix(name).removeprefix("in")
        if key.startswith(name) and (unit := concentration_unit(rest)):
            return name, unit
    return key, None
