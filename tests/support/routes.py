"""Every route of a small model, and what one unit on it costs and takes, worked out link by link."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from math import nan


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
    takes: dict  # by (kind, name): the load on each link and limited node, and the use of each resource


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
        self.uses = defaultdict(dict)
        for row in plain.productivities:
            by_resource = self.uses[row["commodity"], row["mode"]].setdefault(row.get("method", "1"), {})
            by_resource[row["resource"]] = productivity(row)
        self.exits = defaultdict(list)
        for link in plain.links:
            self.exits[link["from"]].append((link, link["to"]))
            if not link.get("directed"):
                self.exits[link["to"]].append((link, link["from"]))

    def limits(self):
        """Every finite capacity and inventory, by (kind, name)."""
        places = (
            ("link", self.plain.links, "id", "capacity"),
            ("node", self.plain.nodes, "node", "capacity"),
            ("resource", self.plain.resources, "resource", "inventory"),
        )
        return {(kind, row[key]): row[size] for kind, rows, key, size in places for row in rows if size in row}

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
        return [self.nodes[node] for node in nodes if "capacity" in self.nodes.get(node, {})]

    def paths(self, commodity, nodes, destination, links=()):
        if nodes[-1] == destination:
            yield nodes, links
        elif not links or self.passable(nodes[-1]):
            for link, onward in self.exits[nodes[-1]]:
                if onward not in nodes and self.admits(link, commodity):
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
            self.route(commodity, nodes, links, methods)
            for nodes, links in self.paths(commodity, (origin,), destination)
            for methods in self.choices(commodity, nodes, links)
        ]

    def route(self, commodity, nodes, links, methods):
        route = Route(commodity, nodes, links, methods, self.weight(commodity), 0, 0, 0, 0, defaultdict(float))
        for link in map(self.links.get, links):
            mode = link["mode"]
            work = link.get("condition", 1) * link.get("distance", 0)
            route.distance += link.get("distance", 0)
            route.work += work
            route.hours += link.get("hours", work / self.speed.get(mode, nan))
            route.cost += link.get("toll", 0) * route.weight
            route.takes["link", link["id"]] = self.load(commodity, mode, methods[mode])
            for resource, rate in self.uses[commodity, mode].get(methods[mode], {}).items():
                route.takes["resource", resource] += rate * work
                route.cost += self.price.get(resource, 0) * rate * work
        for node in self.limited(nodes):
            mode = node.get("mode")
            route.takes["node", node["node"]] = self.load(commodity, mode, methods.get(mode))
        return route

    def value(self, route):
        """What a unit on the route adds to the objective."""
        if self.plain.objective == "min-cost":
            return route.cost
        if self.plain.objective == "min-time":
            return route.weight * route.hours
        if self.plain.objective == "mixed":
            return route.cost + self.commodities[route.commodity].get("time_value", 0) * route.hours
        return route.weight


def productivity(row):
    if "productivity" in row:
        return row["productivity"]
    return 1 / row["payload"] if row["round_trip"] == 1 else 2 / (row["payload"] * row["round_trip"])
