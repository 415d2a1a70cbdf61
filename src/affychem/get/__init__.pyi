from ._fits import fits as fits
from ._expression import expression as expression
