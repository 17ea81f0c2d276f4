from etnam_core.input.tables.columns import may_be_split  # noqa: F401  moved
from etnam_core.input.tables.columns import check_split_numbers  # noqa: F401  moved
