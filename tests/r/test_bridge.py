import numpy as np
import pytest

import affychem as ac
from affychem.r import _bridge


@pytest.mark.filterwarnings("error:Left out", "ignore:Flagged")
def test_the_r_package_can_save_a_reference_and_use_it(tmp_path):
    folder = ac.datasets.write_simulated_arrays(ac.datasets.simulate_arrays(4, 400), tmp_path)
    files, saved = sorted(map(str, folder.glob("*.CEL*"))), str(tmp_path / "reference.h5ad")

    def calibrate(paths, **options):
        source = {"paths": paths, "layout": str(folder / "probes.tsv")}
        return _bridge._calibrate(source, {"n_jobs": 1, "progress": False, **options})["x"]

    together = calibrate(files, save_reference=saved)
    np.testing.assert_allclose(calibrate(files[:1], reference=saved), together[:1], atol=1e-4)
