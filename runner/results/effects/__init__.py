"""How much each factor of a study moves the objective value, the shortfall, the finish and what is late."""

from .outcomes import Outcomes, Row, by_objective, rows_of, sizes
from .ranking import CONFOUNDED, Effect, Losses, Pairs, effects
from .responses import Response, rounded, without_noise
from .risk import CONFIDENCE, Cases, Chance
from .table import effects_table
from .weighted import mean, means, percentile
