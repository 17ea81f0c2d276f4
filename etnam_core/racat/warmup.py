"""Loads the compiled kernels ahead of a solve, so that its clock and time limit count solving alone."""

from etnam_core.model.build import build_model

_loaded = False


def load_kernels() -> None:
    """Solve a tiny model along every path that needs compiled code. Only the first call does anything."""
    global _loaded
    if _loaded:
        return
    _loaded = True
    from etnam_core.racat.control import Control
    from etnam_core.racat.driver import optimise

    model = build_model(
        {
            "links": {"from": ["A", "A"], "to": ["B", "B"], "toll": [1.0, 2.0], "capacity": [1.0, None]},
            "demands": {"origin": ["A"], "destination": ["B"], "amount": [2.0]},
        }
    )
    optimise(model, optimise(model, None, Control(max_iterations=1)).basis(), Control())
