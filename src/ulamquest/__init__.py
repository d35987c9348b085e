"""Paths of least resistance through chaos, on Ulam networks.

Only the names in `__all__` are public. `__init__.pyi` lists them, and each is imported when first used, so
that a command starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
