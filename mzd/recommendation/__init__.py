"""Recommends a design by what it costs to run: makes a range of designs, and simulates them as a study."""

import lazy_loader

# Other packages use only the names in __init__.pyi. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
