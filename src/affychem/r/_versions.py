"""Which rpy2 goes with which R. The build hook runs this too, so it imports nothing of ours."""

import os
import re
import shutil
import subprocess
from pathlib import Path

# From 3.6.6 on, rpy2-rinterface calls R_getVar and other C functions that arrived in R 4.5.
_OLDEST_R_FOR_NEW_RPY2 = (4, 5)
_RPY2_FOR_OLDER_R = ("rpy2==3.6.6", "rpy2-rinterface==3.6.5", "rpy2-robjects==3.6.4")


def installed_r() -> tuple[int, ...] | None:
    """Return the major and minor version of the R that rpy2 would use, or None without one."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=str(Path(home, "bin")) if home else None)
    if program is None:
        return None
    try:
        done = subprocess.run([program, "--version"], capture_output=True, errors="replace")
    except OSError:
        return None
    found = re.search(r"R version (\d+)\.(\d+)", done.stdout + done.stderr)
    return tuple(map(int, found.groups())) if found else None


def rpy2_pins(r_version: tuple[int, ...] | None) -> tuple[str, ...]:
    """Return the requirements that an old R puts on rpy2. A newer R puts none."""
    return _RPY2_FOR_OLDER_R if r_version and r_version < _OLDEST_R_FOR_NEW_RPY2 else ()
