from .local import finish  # noqa: F401  moved
