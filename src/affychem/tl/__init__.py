"""Fits, tests and calibration. Each function stores its result in the AnnData."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
