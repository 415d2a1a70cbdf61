import subprocess
import sys

import pytest


def loaded_after(code):
    script = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import affychem", {"anndata", "dask", "matplotlib", "numba", "rpy2"}),
        ("import affychem as ac; ac.physics.coverage", {"anndata", "matplotlib", "rpy2"}),
        ("import affychem as ac; ac.read_cel, ac.tl.calibrate", {"matplotlib", "rpy2"}),
    ],
)
def test_only_what_is_used_gets_imported(code, unwanted):
    loaded = loaded_after(code)
    assert "affychem" in loaded
    assert not loaded & unwanted
