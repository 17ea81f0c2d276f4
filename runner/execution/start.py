"""An objective's start, made ready in this process for the many runs that begin from it."""

from collections.abc import Callable
from functools import cached_property

from etnam_core.errors import InputError, SolverError
from etnam_core.model import Model
from etnam_core.racat.control import Control
from etnam_core.racat.known import KnownOptimum
from etnam_core.racat.solve import optimise
from etnam_core.racat.warm.basis import Basis
from etnam_core.racat.warm.cache import prepare_for_variants
from etnam_core.solution import Solution

from ..study import Settings

_DEFAULTS = Settings(())


class StoppedError(Exception):
    """The solve was asked to stop, and its checkpoint is saved."""


class Start:
    """A basis fresh from a solve also holds its last search, which spares the variants most of theirs.

    Every process comes to it from the stored bytes, also the one that found the start, so all get the same one.
    """

    def __init__(
        self, base: Model | None, stored: Basis | None, stop: Callable[[], bool], settings: Settings = _DEFAULTS
    ) -> None:
        self.basis = stored
        self._exact_prices = settings.exact_prices
        self._known: KnownOptimum | None = None
        if base is None or stored is None:
            return
        try:
            self._result = result = optimise(base, stored, Control(stop=stop, tie_break=settings.tie_break))
        except (InputError, SolverError):
            return
        if result.outcome.status == "stopped":
            raise StoppedError
        self.basis = result.basis()
        prepare_for_variants(self.basis)
        if result.outcome.status == "optimal":
            self._known = KnownOptimum(base, result)

    def answer_for(self, model: Model) -> tuple[Solution, bytes] | None:
        """The solution and its saved basis, if the start's own are still right for `model`."""
        result = None if self._known is None else self._known.result_for(model)
        return None if result is None else (Solution(model, result, self._exact_prices), self._saved)

    @cached_property
    def _saved(self) -> bytes:
        return self._result.basis(lean=True).to_bytes()
