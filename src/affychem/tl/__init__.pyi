from ._assess import assess as assess
from ._calibrate import calibrate as calibrate
from ._chip_p import chip_p as chip_p
from ._fit_isotherms import fit_isotherms as fit_isotherms
from ._length_series import fit_length_series as fit_length_series
from ._predict import cross_validate as cross_validate
from ._predict import predict as predict
from ._regime import regime as regime
