"""R from Python: Bioconductor's containers, limma, affy, and a check of our fits by ``glm``.

R and rpy2 are started by the first call that needs them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
