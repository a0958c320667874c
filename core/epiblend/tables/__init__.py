"""Reads files as people save them. `__init__.pyi` lists the public names."""

from importlib import import_module
from typing import Any

import lazy_loader

_load, _, _names = lazy_loader.attach_stub(__name__, __file__)
# These two were released under this package's name.
_MAPS = {"Atlas": "epiblend.maps.atlas", "Outlines": "epiblend.maps.outlines"}
__all__ = sorted([*_names, *_MAPS])
__dir__ = __all__.copy


def __getattr__(name: str) -> Any:
    return getattr(import_module(_MAPS[name]), name) if name in _MAPS else _load(name)
