"""Sips's isotherm, the rival of depletion."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._isotherms import Floats, checked_arrays


def sips_coverage(x: ArrayLike, K: ArrayLike, exponent: ArrayLike) -> Floats:
    """Return the coverage ``θ = (Kx)^a / (1 + (Kx)^a)``, with no depletion and no background.

    Parameters
    ----------
    x
        Specific target, pM.
    K
        The inverse of the concentration that fills half of the probes, 1/pM.
    exponent
        a, which is below 1 if a feature's probes differ in affinity, and above 1 if binding is
        cooperative. At 1 this is Langmuir's isotherm.

    References
    ----------
    Sips (1948). On the structure of a catalyst surface. *J. Chem. Phys.* 16, 490–495.

    Examples
    --------
    >>> import affychem as ac
    >>> ac.physics.sips_coverage([0, 100, 900], K=0.01, exponent=0.5)
    array([0.  , 0.5 , 0.75])
    """
    x, K, exponent = checked_arrays("none", x=x, K=K, exponent=exponent)
    if (exponent == 0).any():
        raise InputError("exponent must be above zero.")
    odds = np.power(K * x, exponent)
    return odds / (1 + odds)
