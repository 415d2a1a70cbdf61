"""Studies too large for memory: arrays stream through calibration into a Zarr store."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
