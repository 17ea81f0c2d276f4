"""From a study file to a checked list of runs with their ids, and from a run to its model. It knows no store."""

import lazy_loader

# The commands on a store need only a stored study, and reading a study file is slow to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
