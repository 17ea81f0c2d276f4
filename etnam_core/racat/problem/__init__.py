"""The model as a linear program: its network, its objective, and routes as paths and as columns."""

from etnam_core.racat.problem.columns import Columns, fitted, loads, prices, room
from etnam_core.racat.problem.loading import charges, columns_of, plan_loads, route_costs
from etnam_core.racat.problem.network import Network, Usage, network_of
from etnam_core.racat.problem.objective import Costs, FlowWithAmounts, LargestFlow, LeastCost, MostProfit, Objective
from etnam_core.racat.problem.paths import Paths, travellable
from etnam_core.racat.problem.problem import Finish, Problem
from etnam_core.racat.problem.spans import appended, chain
from etnam_core.racat.problem.timeline import Timeline, step_of, timed_travellable, with_steps, with_timing
