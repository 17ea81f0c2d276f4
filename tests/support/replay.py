"""Replays the routes and batches of a solution by the model's rules, and holds the other tables to them."""

from collections import defaultdict
from math import inf

from pytest import approx

from tests.support.solving import by_limit, delivered, near, rows, shortfalls


class Replay:
    def __init__(self, solution, oracle):
        self.solution, self.oracle, self.horizon = solution, oracle, oracle.horizon
        self.plain, self.network = oracle.horizon.plain, oracle.network
        self.number = {name: period for period, name in enumerate(self.plain.periods or [None])}
        self.routes, steps = rows(solution, "routes"), defaultdict(list)
        assert len({row["route"] for row in self.routes}) == len(self.routes), "each route has its own label"
        for step in rows(solution, "route_links"):
            steps[step["route"]].append(step)
        self.taken, self.value, self.cost = defaultdict(float), 0, 0
        for row in self.routes:
            self._replay(row, steps[row["route"]])
        for row in rows(solution, "plants"):
            self._make(row)
        self.taken = defaultdict(float, self.horizon.counted(self.taken, self.cost))
        self._count_deliveries()

    def _make(self, row):
        name, period = f"{row['recipe']}:{row['node']}", self.number[row["period"]]
        plant = self.horizon.networks[period].plain.named("plants")[name]
        batch = self.horizon.networks[period].batch(name, plant)
        for key, taken in self.horizon.entries(batch, period).items():
            self.taken[key] += row["batches"] * taken
        self.cost += row["batches"] * batch.cost
        self.value += row["batches"] * self.horizon.value(batch)
        assert row["batches"] >= 0 and row["cost"] == _same(row["batches"] * plant.get("cost", 0))

    def _count_deliveries(self):
        """Toward shares, minimums and revenue. `demands` has the needs in the order of the model's rows."""
        needs = sorted((need for own in self.horizon.needs.values() for need in own), key=lambda need: need.order)
        self.revenue, self.base = 0, defaultdict(float)
        for need, row in zip(needs, rows(self.solution, "demands"), strict=True):
            self.revenue += row["delivered"] * need.demand.get("price", 0) * (self.plain.objective == "max-profit")
            self.taken[need.minimum or ("no minimum", "")] += row["delivered"]
            for key, entry in self.horizon.room_in_shares(row["commodity"]).items():
                self.taken[key] += row["delivered"] * entry
                self.base[key] += row["delivered"] * self.network.weight(row["commodity"])

    def _replay(self, row, steps):
        commodity, first = row["commodity"], self.number[row["drawn_in"]]
        expires = first + self.network.commodities[commodity].get("shelf_life", inf)
        is_left = row["ends_at"] == "stock"
        last = min(expires, self.horizon.count - 1) if is_left else self.number[row["delivered_in"]]
        assert row["flow"] > 0 and first <= last <= expires
        assert row["path"].split(">") == [row["origin"], *(step["to_node"] for step in steps)]
        assert all(self.network.passable(step["from_node"]) for step in steps[1:])

        cost = self._draw(row, first)
        node, period, held, left = row["origin"], first, (row["source"] or "").startswith("initial "), len(steps)
        self.value += row["flow"] * cost * self.horizon.sign * (self.plain.objective not in ("min-time", "max-flow"))
        while period <= last:
            own = [step for step in steps if self.number[step["period"]] == period]
            route, node, onward = self._leg(commodity, node, period, held, own)
            held, left = not onward and (period < last or is_left), left - len(own)
            if held:
                assert self.horizon.hold(route, node, period), "goods wait only where a stock covers them"
            for key, taken in self.horizon.entries(route, period, onward).items():
                self.taken[key] += row["flow"] * taken
            cost += route.cost
            self.value += row["flow"] * self.horizon.value(route)
            period += int(onward["transit"]) if onward else 1
            assert not onward or period <= last
        assert (node, left, row["unit_cost"]) == (row["destination"], 0, _same(cost))
        self.cost += row["flow"] * cost
        if row["ends_at"] == "plant":
            self.taken[self.horizon.key("input", (commodity, node), last)] -= row["flow"]
        if self.plain.objective == "max-flow" and row["ends_at"] == "demand":
            self.value += row["flow"] * self.network.value(route)

    def _draw(self, row, period):
        """Return the price of a unit."""
        if row["source"] is None:
            return 0
        kind, name = row["source"].split(" ", 1)
        if kind == "plant":
            self.taken[self.horizon.key("output", (row["commodity"], row["origin"]), period)] += row["flow"]
            return 0
        named = self.horizon.networks[period].plain.named("stocks" if kind == "initial" else "supplies")
        if kind == "supply":
            offers = [each for each, label in self.horizon.labels.items() if label == name]
            (name,) = (each for each in offers if period in self.plain.span(named[each].get("period")))
        source = named[name]
        assert (source["commodity"], source["node"]) == (row["commodity"], row["origin"])
        assert kind == "supply" or period == 0
        for key in (
            [(kind, name)] if kind == "initial" else [self.horizon.key(kind, name, period), ("supply_total", name)]
        ):
            self.taken[key] += row["flow"]
        return source.get("price", 0)

    def _leg(self, commodity, node, period, held, steps):
        """The steps of one period as a route, the node where they end, and the link with a transit if they take one."""
        network, nodes, methods, onward = self.horizon.networks[period], [node], {}, None
        for step in steps:
            link = network.links[step["link"]]
            assert onward is None and step["from_node"] == node and (link, step["to_node"]) in network.exits[node]
            assert network.admits(link, commodity)
            assert methods.setdefault(link["mode"], step["method"]) == step["method"], "one method a mode"
            node, onward = step["to_node"], link if link.get("transit") else None
            nodes += [] if onward else [node]
        assert len(set(nodes)) == len(nodes), "no node twice in a period"
        way = commodity, tuple(nodes[held:]), tuple(step["link"] for step in steps)
        routes = [network.route(*way, choice) for choice in network.choices(*way) if methods.items() <= choice.items()]
        # A node whose mode no step names counts the largest vehicles.
        return min(routes, key=lambda route: sum(route.takes.values())), node, onward

    def check_limits(self):
        for key, limit in self.oracle.limits.items():
            assert self.taken[key] <= limit + 1e-7 * self.oracle.row_size(key), key
        reached = delivered(self.solution)
        for key, amount in self.oracle.amounts.items():
            assert reached[key] <= amount + 1e-7 * self.oracle.row_size(key), key
        for key, taken in self.taken.items():
            if key[0] in ("input", "output"):
                rounding = 1e-7 * self.oracle.typical.get(key[1][0], 1)
                assert taken <= rounding and (key[0] == "output" or taken >= -rounding), key

    def unmet_minimums(self):
        return sum(max(least - self.taken[key], 0) for key, least in self.oracle.minimums.items())

    def check_tables(self):
        self._check_uses()
        self._check_deliveries()
        self._check_plants()
        self._check_balances()
        (run,) = rows(self.solution, "runs")
        assert run["cost"] == _same(self.cost)
        assert (run["revenue"] or 0) == _same(self.revenue)
        arrived = [row for row in self.routes if row["ends_at"] == "demand"]
        assert run["delivered"] == _same(sum(row["flow"] * self.network.weight(row["commodity"]) for row in arrived))

    def objective_value(self):
        """Under earliest-finish, the least cost."""
        charges = sum(row["late_cost"] or 0 for row in rows(self.solution, "demands"))
        for (key, amount), short in zip(
            self.oracle.amounts.items(), shortfalls(self.solution, self.oracle), strict=True
        ):
            short *= short > 1e-12 * amount  # rounding, which a huge penalty would magnify
            steps = range(10 if key in self.horizon.stepped else 1)
            charges += (self.oracle.penalties[key] or 0) * sum(max(short - step * amount / 10, 0) for step in steps)
        return self.value + self.revenue + self.horizon.sign * charges

    def _check_uses(self):
        listed, used = by_limit(self.solution, "constraints"), self.taken | delivered(self.solution)
        shares = {("share", row["limit"]): row["share"] for row in self.plain.shared_limits if "share" in row}
        used |= {key: share + used[key] / self.base[key] if self.base[key] else 0 for key, share in shares.items()}
        assert {key: row["rhs"] for key, row in listed.items()} == _same(self.oracle.rhs | shares)
        for key, row in listed.items():
            assert row["used"] == _same(used[key]), key
        for kind, table, column in (
            ("link", "links", "load"),
            ("resource", "resources", "used"),
            ("supply", "supplies", "used"),
            ("stock", "stocks", "held"),
        ):
            totals, replayed = defaultdict(float), defaultdict(float)
            for row in rows(self.solution, table):
                name = row.get(kind) or ":".join(filter(None, (row["commodity"], row["node"])))
                totals[name, row["period"]] += row[column]
            for key, taken in self.taken.items():
                if key[0] == kind:
                    replayed[key[1].split("#")[0], (*key, None)[2]] += taken
            assert all(totals[key] == _same(replayed[key]) for key in totals | replayed), table

    def _check_plants(self):
        """`plant_flows` has what the routes bring, and what they take or leave to be discarded."""
        listed, routed = defaultdict(float), defaultdict(float)
        for row in filter(lambda row: row["commodity"], rows(self.solution, "plant_flows")):
            item = row["commodity"], row["node"], row["period"]
            assert 0 <= row["surplus"] <= row["made"] * (1 + 1e-9)
            listed["used", *item] += row["used"]
            listed["made", *item] += row["made"]
            routed["made", *item] += row["surplus"]
        for row in self.routes:
            if row["ends_at"] == "plant":
                routed["used", row["commodity"], row["destination"], row["delivered_in"]] += row["flow"]
            if (row["source"] or "").startswith("plant "):
                routed["made", row["commodity"], row["origin"], row["drawn_in"]] += row["flow"]
        for key in listed | routed:
            assert listed[key] == near(routed[key], 10 * self.oracle.typical.get(key[1], 1)), key

    def _check_deliveries(self):
        """Routes do not name their demand, so this compares all those of a pair: in all, and up to each period."""
        arrived, listed = defaultdict(list), defaultdict(list)
        for row in self.routes:
            if row["ends_at"] == "demand":
                pair = row["commodity"], None if row["source"] else row["origin"], row["destination"]
                arrived[pair].append((self.number[row["delivered_in"]], row["flow"]))
        for row in rows(self.solution, "demands"):
            listed[row["commodity"], row["origin"], row["destination"]].append(row)
        assert arrived.keys() <= listed.keys()
        for pair, own in listed.items():
            assert sum(row["delivered"] for row in own) == _same(sum(flow for _, flow in arrived[pair]))
            for period in range(self.horizon.count):
                so_far = sum(flow for when, flow in arrived[pair] if when <= period)
                least = sum(
                    row["delivered"] - (row["late"] or 0) for row in own if self.number.get(row["due"], inf) <= period
                )
                most = sum(row["delivered"] for row in own if self.number.get(row["period"], 0) <= period)
                assert least * (1 - 1e-12) - 1e-7 <= so_far <= most * (1 + 1e-12) + 1e-7, (pair, period)

    def _check_balances(self):
        """What comes to a node and does not go on is in its stocks. `routes` gives only the ends of the journeys."""
        gained = defaultdict(float)
        for row in rows(self.solution, "link_flows"):
            link, period = self.network.links[row["link"]], self.number[row["period"]]
            for tail, head, way in ((link["from"], link["to"], "forward"), (link["to"], link["from"], "backward")):
                gained[tail, row["commodity"], period] -= row[way]
                gained[head, row["commodity"], period + link.get("transit", 0)] += row[way]
        for row in rows(self.solution, "supplies"):
            gained[row["node"], row["commodity"], self.number[row["period"]]] += row["used"]
        for row in self.routes:
            if not (row["source"] or "").startswith("supply "):
                gained[row["origin"], row["commodity"], self.number[row["drawn_in"]]] += row["flow"]
            if row["ends_at"] != "stock":
                gained[row["destination"], row["commodity"], self.number[row["delivered_in"]]] -= row["flow"]

        stocks = {(row["node"], row["commodity"], row["period"]): row for row in rows(self.solution, "stocks")}
        commodities = [row["commodity"] for row in self.plain.commodities]
        for node in self.network.nodes:
            for commodity in [None, *commodities]:
                loads = {commodity: 1} if commodity else {name: self.network.weight(name) for name in commodities}
                level, covered = 0, {(row["node"], row.get("commodity")) for row in self.plain.stocks}
                if (node, commodity) not in covered and (commodity is None or (node, None) in covered):
                    continue  # the node's other rows have these goods
                for name, period in self.number.items():
                    stock = stocks.get((node, commodity, name), {"held": 0, "written_off": 0})
                    level += sum(load * gained[node, each, period] for each, load in loads.items())
                    assert stock["held"] == near(level, max([10, *self.oracle.typical.values()])), (
                        node,
                        commodity,
                        name,
                    )
                    level -= stock["written_off"]


def _same(expected):
    return approx(expected, rel=1e-9, abs=1e-8)
