from .supervisor import SolvingProcess  # noqa: F401  moved
