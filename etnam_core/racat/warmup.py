"""Loads the compiled kernels ahead of a solve, so that its clock and time limit count solving alone."""

from etnam_core.model.build import build_model

_loaded: set[str] = set()


def load_kernels(algorithm: str = "simplex") -> None:
    """Solve a tiny model along every path of `algorithm` that needs compiled code, unless that was done before."""
    if algorithm in _loaded:
        return
    _loaded.add(algorithm)
    from etnam_core.racat.control import Control
    from etnam_core.racat.driver import optimise

    model = build_model(
        {
            "links": {"from": ["A", "A"], "to": ["B", "B"], "toll": [1.0, 2.0], "capacity": [1.0, None]},
            "demands": {"origin": ["A"], "destination": ["B"], "amount": [2.0]},
        }
    )
    start = optimise(model, None, Control(max_iterations=1, algorithm=algorithm)).basis()
    optimise(model, start, Control(algorithm=algorithm))
