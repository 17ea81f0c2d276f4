"""What the commands do, as functions that print nothing. `etnam` exports the public ones."""

import lazy_loader

# The names are in __init__.pyi. Each is loaded when it is first used, so that nobody waits for libraries in vain.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
