"""Let ``pip install ".[r]"`` choose an rpy2 that loads on this machine's R.

No environment marker names R's version, and a fixed upper bound would keep users of a new R on an
old rpy2. So the bound is added while pip builds the package, and only where R needs it.
"""

import os
import runpy
import sysconfig
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class MatchRpy2ToR(BuildHookInterface):
    """Adds pins to the ``r`` extra."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Add them if pip is installing here, into an environment that has no rpy2 yet."""
        # A wheel from `python -m build` is for other machines, whose R we do not know.
        if "PIP_BUILD_TRACKER" not in os.environ:
            return
        # rpy2 3.5 and 3.6 own the same files, so pip breaks one when it swaps it for the other.
        if any(distributions(name="rpy2", path=[sysconfig.get_path("purelib")])):
            return
        versions = runpy.run_path(str(Path(self.root, "src", "affychem", "r", "_versions.py")))
        pins = versions["rpy2_pins"](versions["installed_r"]())
        build_data["dependencies"] += [f"{pin}; extra == 'r'" for pin in pins]
