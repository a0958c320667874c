"""Places that are alike: by their curves (section 5.1), parameters (4.3) or facts (11)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
