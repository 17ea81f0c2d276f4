from etnam_core.words.figures import figure  # noqa: F401  moved
from etnam_core.words.figures import singular  # noqa: F401  moved
from etnam_core.words.figures import with_unit  # noqa: F401  moved
from etnam_core.words.units import NO_UNITS  # noqa: F401  moved
from etnam_core.words.units import Units  # noqa: F401  moved
from etnam_core.words.units import units_of  # noqa: F401  moved
