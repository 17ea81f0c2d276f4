"""Lets routes into a max-flow master a few at a time.

Under max-flow every pair wants all that it can get, and few get any. Offered all their routes at once, the master
spends its pivots on pushing the long ones out again.
"""

import numpy as np

from etnam_core.racat.master import RETIRED, Master, Phase, Row
from etnam_core.racat.routes import loads, prices, room


def ration(master: Master, offered: np.ndarray, share: float) -> None:
    """Retire all but the best of the `offered` columns, `share` of them for each limit, and give those their rows."""
    problem = master.problem
    offered = offered[offered >= master.groups]
    most = 50 + int(share * np.count_nonzero(master.row_size))
    if len(offered) > most:
        # A limit with no price yet will have one soon, so it counts against a route too.
        whole = 1.0 if master.phase == Phase.PROOF else master.shortfall_price
        coming = np.divide(0.3 * whole, master.row_size, out=np.zeros_like(master.duals), where=master.row_size > 0)
        price = prices(master.columns, master.cost(), master.duals + coming, master.groups)[0]
        offered = offered[np.argsort(price[offered] / problem.weight[master.columns.group[offered]], kind="stable")]
    offered, late = offered[:most], offered[most:]
    master.idle[late] = RETIRED
    flow = master.flow.copy()
    flow[offered] += room(master.columns, offered, problem.limit)
    threatened = (loads(master.columns, flow, len(problem.limit)) > problem.limit) & (master.state == Row.OUT)
    master.state[threatened] = Row.SLACK
    master.excess_price[threatened] = master.first_price
    master.forget(late)
