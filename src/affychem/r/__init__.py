"""R from Python: Bioconductor's containers, limma, affy, and a check of our fits by ``glm``.

R and rpy2 are started by the first call that needs them.

Values, names, NA, and factor levels in their order survive a round trip through a container, but
these things change:

- NaN becomes NA in R, and float32 comes back as float64.
- Categories come back as text, even if they were numbers.
- R's dates and times are text in Python. They get their class back in R, with times in UTC.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
