"""POP, the post-optimal package: how far each answer holds, and how the optimum moves with one number."""

from etnam_core.pop.costs import COSTS, PENALTIES, SPENT, column_of, required, sign_of, taken
from etnam_core.pop.one_sided import Sensitivity
from etnam_core.pop.parameters import AMOUNTS, LIMITS, OPENING, Parameter, alone, hours_alone, parameter
from etnam_core.pop.tangents import MOST_STEPS, Tangent, departure, imprecise, tidy, trace
