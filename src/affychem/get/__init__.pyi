from ._expression import expression as expression
from ._fits import chip_p as chip_p
from ._fits import fits as fits
from ._fits import prediction_errors as prediction_errors
from ._fits import predictions as predictions
from ._known import known_concentration as known_concentration
from ._length_series import length_fits as length_fits
