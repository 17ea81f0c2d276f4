from etnam_core.input.gis.outline import Outline  # noqa: F401  moved
from etnam_core.input.gis.outline import read_outline  # noqa: F401  moved
