"""One model in, one solution out. The names imported here are the public API; every submodule is private."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.errors import EtnamWarning, InputError, SolverError
    from etnam_core.input import read_model
    from etnam_core.model import Model
    from etnam_core.racat import Basis, Progress
    from etnam_core.solution import Solution, solve
else:
    __all__, __getattr__, __dir__ = door(__name__)
