"""The chemistry of hybridisation. Arrays in, arrays out; concentrations in pM, K in 1/pM."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
