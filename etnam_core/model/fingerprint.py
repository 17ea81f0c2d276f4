from etnam_core.model.archive import digest  # noqa: F401  moved
