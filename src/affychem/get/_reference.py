"""What calibration has learnt from a study."""

from anndata import AnnData

from .. import container
from ..container.calibration import check_calibrated
from ..container.reference import reference_from_dict
from ..errors import InputError
from ..estimation.arrays.reference import Reference
from ..slots import Calibration, SavedReference


def reference(adata: AnnData) -> Reference:
    """Return what was learnt from a study, so that later arrays can be put on its scale.

    Against a reference, an array gets the same values alone as in any company, and the study's
    own arrays get the values that they have.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate`, or a store.

    Returns
    -------
    What ``reference=`` takes, and `affychem.io.write_reference` saves.

    References
    ----------
    The idea is that of frozen RMA: McCall, Bolstad and Irizarry (2010), Biostatistics 11, 242–253.

    Examples
    --------
    >>> import affychem as ac
    >>> arrays = ac.datasets.simulate_arrays(5, 2000)
    >>> study, later = arrays[:4].copy(), arrays[4:].copy()
    >>> ac.tl.calibrate(study)
    >>> ac.get.reference(study)
    <Reference from 4 Simulated arrays, by the method 'hook'>
    >>> ac.tl.calibrate(later, reference=ac.get.reference(study))
    """
    check_calibrated(adata)
    container.check_format(adata)
    if (stored := container.fact(adata, SavedReference.KEY)) is not None:
        return reference_from_dict(stored)
    parameters = container.step_parameters(adata, Calibration.STEP) or {}
    if not container.is_probe_level(adata):
        cause = "Expression does not hold it. Give the calibrated arrays themselves."
    elif Calibration.METHOD not in parameters:
        cause = "Run affychem.tl.calibrate on them, which learns one."
    else:
        cause = "One is learnt by pooling, from two or more distinct arrays that are not refused."
    raise InputError(f"These data have no reference. {cause}")
