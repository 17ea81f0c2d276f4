from etnam_core.input.tables.in_memory import GEOMETRY  # noqa: F401  moved
from etnam_core.input.tables.in_memory import FrameShapes  # noqa: F401  moved
from etnam_core.input.tables.in_memory import columns_and_shapes  # noqa: F401  moved
