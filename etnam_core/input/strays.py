from etnam_core.input.tables.unused import HELP_HEADER  # noqa: F401  moved
