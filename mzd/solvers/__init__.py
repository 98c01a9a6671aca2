"""The solvers. Each takes a Problem and returns a Design, with a lower bound if it proves one."""

import lazy_loader

# Other packages use only the names in __init__.pyi. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
