"""Fragility curves from few simulations, with intervals that cover."""

from importlib import import_module
from typing import Any

import lazy_loader

# Each name in __init__.pyi loads on first use, which keeps the import light.
_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in ("errors", "r"):
        return import_module(f"{__name__}.{name}")
    return _public_name(name)
