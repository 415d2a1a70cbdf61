from ._expression import expression as expression
from ._fits import fits as fits
from ._known import known_concentration as known_concentration
from ._length_series import length_fits as length_fits
