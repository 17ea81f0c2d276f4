"""RACAT: finds a model's optimal plan and prices by column generation. docs/method.md has the mathematics.

problem/   the model as a linear program     pricing/   duals in, routes out
master/    the restricted linear program     warm/      saved bases and warm starts
"""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.racat.control import ALGORITHMS, Control, Progress
    from etnam_core.racat.known import KnownOptimum
    from etnam_core.racat.pricing import check_bounded
    from etnam_core.racat.result import Result
    from etnam_core.racat.solve import load_kernels, optimise
    from etnam_core.racat.warm import Basis, is_basis, prepare_for_variants, write_basis
else:
    __all__, __getattr__, __dir__ = door(__name__)
