"""Where downloads and parsed layouts are kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """Return the folder that ``AFFYCHEM_CACHE`` names, or else the system's place for caches."""
    if named := os.environ.get("AFFYCHEM_CACHE"):
        return Path(named).expanduser()
    import pooch  # Slow to import, and most runs need nothing else from it.

    return Path(pooch.os_cache("affychem"))
