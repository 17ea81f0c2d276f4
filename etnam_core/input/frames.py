from etnam_core.input.tables.frames import Columns  # noqa: F401  moved
from etnam_core.input.tables.frames import is_a  # noqa: F401  moved
from etnam_core.input.tables.frames import columns_of  # noqa: F401  moved
from etnam_core.input.tables.frames import frame_grid  # noqa: F401  moved
