"""How much each factor of a study moves the objective value and the shortfall."""

from .matched import Response
from .outcomes import Outcomes, Row, by_objective, rows_of, sizes
from .pairs import Pairs
from .ranking import CONFOUNDED, CORRELATION, Effect, Losses, effects
from .table import effects_table
