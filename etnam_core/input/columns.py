from etnam_core.input.tables.columns import number_columns  # noqa: F401  moved
