from etnam_core.words.objective import Objective  # noqa: F401  moved
from etnam_core.words.objective import Spending  # noqa: F401  moved
from etnam_core.words.objective import difference  # noqa: F401  moved
from etnam_core.words.objective import movement  # noqa: F401  moved
