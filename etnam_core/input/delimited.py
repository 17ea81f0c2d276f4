from etnam_core.input.tables.delimited import SEPARATORS  # noqa: F401  moved
from etnam_core.input.tables.delimited import delimited_grid  # noqa: F401  moved
