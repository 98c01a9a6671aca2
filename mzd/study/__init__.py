"""Turns a grid of settings into runs, makes the runs, and stores their rows."""

import lazy_loader

# Other packages use only the names in __init__.pyi. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
