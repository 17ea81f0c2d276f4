"""Every route of a small model, and what one unit on it costs and takes, worked out link by link."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from math import nan

from tests.support.plain import pair_name

RATE_KEY = ("commodity", "mode", "method")
_PLACES = (
    ("link", "links", "capacity"),
    ("node", "nodes", "capacity"),
    ("resource", "resources", "inventory"),
    ("supply", "supplies", "amount"),
    ("shared", "shared_limits", "capacity"),
    ("stock", "stocks", "capacity"),
    ("plant", "plants", "capacity"),
)


@dataclass
class Route:
    commodity: str
    nodes: tuple
    links: tuple  # ids
    methods: dict  # by mode
    weight: float
    distance: float
    work: float
    hours: float  # NaN when a link's are unknown
    cost: float
    takes: dict  # by (kind, name): the load on each link, limited node and shared limit, and what else it uses
    drawn: bool = False  # from the supply at its first node


class Network:
    def __init__(self, plain):
        self.plain = plain
        self.vehicles = plain.capacity_unit == "vehicles"
        self.links = {row["id"]: row for row in plain.links}
        self.nodes = {row["node"]: row for row in plain.nodes}
        self.commodities = defaultdict(dict, {row["commodity"]: row for row in plain.commodities})
        self.speed = {row["mode"]: row["speed"] for row in plain.modes if "speed" in row}
        self.price = {row["resource"]: row.get("price", 0) for row in plain.resources}
        self.payloads = {(row["commodity"], row["mode"], row.get("method")): row["payload"] for row in plain.payloads}
        self.supplies = {(row["commodity"], row["node"]): row for row in plain.supplies}
        self.tariffs = {(row["link"], row["commodity"]): row["toll"] for row in plain.tariffs}
        self.shared = {row["limit"]: row for row in plain.shared_limits}
        self.stocks = plain.named("stocks")
        self.uses = self._uses()
        self.exits = defaultdict(list)
        for link in plain.links:
            self.exits[link["from"]].append((link, link["to"]))
            if not link.get("directed"):
                self.exits[link["to"]].append((link, link["from"]))

    def _uses(self):
        """The rate of each resource, by commodity and mode, and then by method."""
        plain, uses, general = self.plain, defaultdict(dict), []
        commodities = {
            row["commodity"] for row in plain.demands + plain.commodities + plain.recipes if "commodity" in row
        }
        modes = {row["mode"] for row in plain.links + plain.modes}
        names = commodities, modes, {row.get("method") for row in plain.payloads}
        for row in plain.productivities:
            key = [row.get(column, "1") for column in RATE_KEY]
            key = [None if name == "*" and name not in real else name for name, real in zip(key, names, strict=True)]
            if None in key:
                general.append((key, row))
            else:
                uses[key[0], key[1]].setdefault(key[2], {})[row["resource"]] = productivity(row)
        for key, row in sorted(general, key=lambda entry: entry[0].count(None)):
            for commodity, mode in product(commodities, modes):
                methods = uses[commodity, mode] = uses[commodity, mode] or {"1": {}}
                for method, rates in methods.items():
                    if all(name in (None, own) for name, own in zip(key, (commodity, mode, method), strict=True)):
                        each = self.weight(commodity) if key[0] is None else 1
                        rates.setdefault(row["resource"], productivity(row) * each)
        return uses

    def limits(self):
        """Every finite capacity, inventory and supply, by (kind, name)."""
        return {(kind, name): row[size] for kind, name, row, size in self._places() if size in row}

    def minimums(self):
        """Those above 0, by the (kind, name) whose load they count."""
        return {(kind, name): row["minimum"] for kind, name, row, _ in self._places() if row.get("minimum")}

    def _places(self):
        return [(kind, *named, size) for kind, table, size in _PLACES for named in self.plain.named(table).items()]

    def stocks_for(self, commodity):
        return {name: row for name, row in self.stocks.items() if row.get("commodity", commodity) == commodity}

    def amount(self, demand):
        """The row that the demand belongs to, its size, and the penalty for falling short of it."""
        commodity = self.commodities[demand["commodity"]]
        penalty = (commodity | demand).get("shortfall_penalty")
        if "amount" in demand:
            return ("demand", pair_name(demand)), demand["amount"], penalty
        return ("pool", demand["commodity"]), commodity.get("open_amount"), penalty

    def starts(self, commodity, origin):
        """The nodes at which a demand's routes may start. An origin of None stands for the supplies."""
        return [origin] if origin else [node for name, node in self.supplies if name == commodity]

    def weight(self, commodity):
        return 1 if self.vehicles else 1 / self.commodities[commodity].get("units_per_ton", 1)

    def methods(self, commodity, mode):
        """The methods on offer: none when the commodity is barred from the mode."""
        names = list(self.uses[commodity, mode]) or ["1"]
        return [name for name in names if self.load(commodity, mode, name)]

    def load(self, commodity, mode, method):
        if not self.vehicles:
            return self.weight(commodity)
        payload = self.payloads.get((commodity, mode, method)) or self.payloads.get((commodity, mode, None))
        return 1 / payload if payload else 0

    def admits(self, link, commodity):
        listed = commodity in link.get("commodities", commodity).split("|")
        return listed and bool(self.methods(commodity, link["mode"]))

    def passable(self, node):
        return self.nodes.get(node, {}).get("through", True)

    def limited(self, nodes):
        return [self.nodes[node] for node in nodes if {"capacity", "minimum"} & self.nodes.get(node, {}).keys()]

    def paths(self, commodity, nodes, destination, links=()):
        """Those that take no period."""
        if nodes[-1] == destination:
            yield nodes, links
        elif not links or self.passable(nodes[-1]):
            for link, onward in self.exits[nodes[-1]]:
                if onward not in nodes and not link.get("transit") and self.admits(link, commodity):
                    yield from self.paths(commodity, (*nodes, onward), destination, (*links, link["id"]))

    def choices(self, commodity, nodes, links):
        """Each way to pick a method for the modes that matter: the links', and in vehicles the limited nodes'."""
        modes = {self.links[link]["mode"] for link in links}
        if self.vehicles:
            modes |= {node["mode"] for node in self.limited(nodes) if self.methods(commodity, node["mode"])}
        modes = sorted(modes)
        picks = product(*(self.methods(commodity, mode) for mode in modes))
        return [dict(zip(modes, pick, strict=True)) for pick in picks]

    def routes(self, commodity, origin, destination):
        return [
            self.route(commodity, nodes, links, methods, drawn=not origin)
            for start in self.starts(commodity, origin)
            for nodes, links in self.paths(commodity, (start,), destination)
            for methods in self.choices(commodity, nodes, links)
        ]

    def route(self, commodity, nodes, links, methods, drawn=False):
        route = Route(commodity, nodes, links, methods, self.weight(commodity), 0, 0, 0, 0, defaultdict(float))
        if drawn:
            route.drawn, route.cost = True, self.supplies[commodity, nodes[0]].get("price", 0)
            route.takes["supply", f"{commodity}:{nodes[0]}"] = 1
        for link in map(self.links.get, links):
            mode = link["mode"]
            work = link.get("condition", 1) * link.get("distance", 0)
            route.distance += link.get("distance", 0)
            route.work += work
            route.hours += link.get("hours", work / self.speed.get(mode, nan))
            load = route.takes["link", link["id"]] = self.load(commodity, mode, methods[mode])
            route.cost += self.tariffs.get((link["id"], commodity), link.get("toll", 0)) * route.weight
            route.cost += link.get("vehicle_toll", 0) * load
            route.cost += link.get("rate", 0) * link.get("distance", 0) * route.weight
            for name in filter(None, link.get("shared_limits", "").split("|")):
                if commodity in self.shared[name].get("commodities", commodity).split("|"):
                    route.takes["shared", name] += load
            for resource, rate in self.uses[commodity, mode].get(methods[mode], {}).items():
                route.takes["resource", resource] += rate * work
                route.cost += self.price.get(resource, 0) * rate * work
        for node in self.limited(nodes):
            mode = node.get("mode")
            route.takes["node", node["node"]] = self.load(commodity, mode, methods.get(mode))
        route.cost += sum(self.nodes.get(node, {}).get("handling_cost", 0) for node in nodes) * route.weight
        return route

    def batch(self, name, plant):
        """What one batch costs and takes, as a route of no commodity."""
        batch = Route(None, (), (), {}, 0, 0, 0, 0, plant.get("cost", 0), defaultdict(float, {("plant", name): 1}))
        for row in self.plain.recipes:
            if row["recipe"] == plant["recipe"] and "resource" in row:
                batch.takes["resource", row["resource"]] += row["uses"]
                batch.cost += self.price.get(row["resource"], 0) * row["uses"]
            elif row["recipe"] == plant["recipe"]:
                batch.takes["input", (row["commodity"], plant["node"])] += row.get("uses", 0)
                batch.takes["output", (row["commodity"], plant["node"])] -= row.get("makes", 0)
        return batch

    def value(self, route):
        """What a unit on the route adds to the objective."""
        if self.plain.objective in ("min-cost", "earliest-finish"):
            return route.cost
        if self.plain.objective == "max-profit":
            return -route.cost
        if self.plain.objective == "min-time":
            return route.weight * route.hours
        if self.plain.objective == "mixed":
            return route.cost + self.commodities[route.commodity].get("time_value", 0) * route.hours
        return route.weight * self.commodities[route.commodity].get("flow_value", 1)


def productivity(row):
    if "productivity" in row:
        return row["productivity"]
    return 1 / row["payload"] if row["round_trip"] == 1 else 2 / (row["payload"] * row["round_trip"])
