"""Starting from an earlier solve: the saved basis (a file format) and the warm start (a cache)."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.racat.warm.basis import Basis, is_basis, write_basis
    from etnam_core.racat.warm.cache import prepare_for_variants, remember_search, search_memory
    from etnam_core.racat.warm.save import saved_basis
    from etnam_core.racat.warm.start import Start, unrouted
else:
    __all__, __getattr__, __dir__ = door(__name__)
