"""The contracts that plugins are written against. `__init__.pyi` lists the public names."""

import lazy_loader

# Names load on first use, so that `epiblend --help` pays for no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
