"""Multi-zone (relay) truckload network design.

The names in `__init__.pyi`, `mzd.analysis` and `mzd.plots` are public. Every other module is private.
Each name loads on first use, so that the command starts quickly.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("analysis", "plots", "__version__")]
