from .studies import distinct_names  # noqa: F401  moved
