"""A model through its periods, cut into *legs*: what goods do within one period.

A leg begins at an origin, at a supply or plant, in stock or at the end of a link with a transit. It follows a path that
visits no node twice, with one method a mode. It ends with a delivery, at a plant, in stock, or on a link with a
transit. What one leg hands on, a leg of a later period must take. A model without periods has one, and each of its legs
is a whole route. A batch is a leg too, which goes nowhere.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from math import inf
from typing import NamedTuple

from tests.support.plain import pair_name
from tests.support.routes import Network, Route


class Need(NamedTuple):
    """When a row of demands takes goods. Periods count from 0."""

    order: tuple  # its row of demands and its period
    key: tuple | None  # the amount that it counts toward; None under max-flow
    demand: dict
    first: int
    due: int
    last: int
    one_off: bool = False
    minimum: tuple | None = None  # the row of its minimum


class Goods(NamedTuple):
    """Goods that may stand in for each other."""

    commodity: str
    origin: str | None  # None from supplies, opening stocks and plants
    ready: int
    expires: float = inf  # the last period in which they may be delivered


class Place(NamedTuple):
    """Where goods are as a period begins."""

    goods: Goods
    node: str
    period: int
    held: bool  # in stock, and so no load on the node
    may_leave: bool


class Leg(NamedTuple):
    route: Route
    value: float  # what a unit adds to the objective
    entries: dict  # by limit and amount
    start: Place | None  # None where goods enter the model
    end: Place | None  # None where they leave it
    closes: int = 0  # the period in which it serves a one-off demand, from 1


class Horizon:
    def __init__(self, plain):
        self.plain, self.count = plain, len(plain.periods) or 1
        self.networks = [Network(plain.during(period)) for period in range(self.count)]
        self.sign = -1 if plain.objective in ("max-flow", "max-profit") else 1
        self.labels = self._labels()
        self.limits = self._limits()
        self.minimums = {
            self.key(f"{kind}_minimum", name, period): size
            for period, network in enumerate(self.networks)
            for (kind, name), size in network.minimums().items()
        }
        self.inputs, self.outputs = self._at_plants("uses"), self._at_plants("makes")
        self.amounts, self.owner, self.penalties, self.needs = {}, {}, {}, defaultdict(list)
        self._repeats = Counter()
        for number in range(len(plain.demands)):
            self._add_needs(number)
        # The demands whose penalty rises with each tenth.
        self.stepped = [
            key for key, each in self.penalties.items() if plain.fair_shares and each and key[0] == "demand"
        ]

    def _labels(self):
        """Offers at one place that share no period go by one name in each period's rows."""
        labels, offered = {}, defaultdict(set)
        for name, row in self.plain.named("supplies").items():
            periods = set(self.plain.span(row.get("period")))
            same = [
                each for each in offered if each.split("#")[0] == name.split("#")[0] and not offered[each] & periods
            ]
            labels[name] = same[0] if same else name
            offered[labels[name]] |= periods
        return labels

    def key(self, kind, name, period):
        name = self.labels[name] if kind in ("supply", "supply_minimum") else name
        return (kind, name, self.plain.periods[period]) if self.plain.periods else (kind, name)

    def _limits(self):
        limits = {}
        for period, network in enumerate(self.networks):
            limits |= {self.key(*key, period): size for key, size in network.limits().items()}
        for kind, table, column in (
            ("resource_total", "resources", "total"),
            ("supply_total", "supplies", "total"),
            ("initial", "stocks", "initial"),
        ):
            for name, row in self.plain.named(table).items():
                if column in row and (row[column] or kind != "initial"):
                    limits[kind, name] = row[column]
        limits |= {("share", row["limit"]): 0 for row in self.plain.shared_limits if "share" in row}
        return limits | ({("budget", "budget"): self.plain.budget} if self.plain.budget < inf else {})

    def _at_plants(self, column):
        """Each commodity and node where a plant uses it, or makes it."""
        goods = [row for row in self.plain.recipes if row.get(column) and "commodity" in row]
        return sorted(
            {
                (row["commodity"], at["node"])
                for row in goods
                for at in self.plain.plants
                if at["recipe"] == row["recipe"]
            }
        )

    def _add_needs(self, number):
        plain, demand, end = self.plain, self.plain.demands[number], self.count - 1
        ready = plain.span(demand.get("ready"))[0]
        needs = self.needs[Goods(demand["commodity"], demand.get("origin"), ready)]
        if plain.objective == "max-flow":
            needs.append(Need((number, 0), None, demand, 0, end, end))
            return
        one_off = "period" not in demand and ("due" in demand or "ready" in demand)
        for due in plain.span(demand.get("due"))[-1:] if one_off else plain.span(demand.get("period")):
            network = self.networks[due]
            key, amount, penalty = network.amount(network.plain.demands[number])
            key = key if one_off else self.key(*key, due)
            if "amount" in demand:
                key = numbered(key, self._repeats)
            if plain.objective == "max-profit" and "price" in demand:
                penalty = penalty or 0
            self.amounts[key], self.owner[key] = amount, demand["commodity"]
            self.penalties[key] = self.penalties.get(key) if penalty is None else penalty
            least, minimum = min(demand.get("minimum", 0), demand.get("amount", inf)), None
            if least and (penalty is not None or "amount" not in demand):
                minimum = numbered(("demand_minimum", pair_name(demand), *key[2:]), self._repeats)
                self.minimums[minimum] = least
            may_be_late = "late_cost" in demand or (one_off and plain.objective == "earliest-finish")
            needs.append(
                Need(
                    (number, due),
                    key,
                    demand,
                    0 if one_off else due,
                    due,
                    end if may_be_late else due,
                    one_off,
                    minimum,
                )
            )

    def legs(self):
        """In the order of their periods."""
        legs, reached = [], defaultdict(dict)
        for period in range(self.count):
            starts = [*self._sources(period), *((place, place, 0, {}) for place in reached[period])]
            for place, start, price, draws in starts:
                for leg in self._legs_from(place, price):
                    legs.append(leg._replace(entries=self.counted(leg.entries | draws, leg.route.cost), start=start))
                    if leg.end:
                        reached[leg.end.period][leg.end] = None
            for name, plant in self.networks[period].plain.named("plants").items():
                batch = self.networks[period].batch(name, plant)
                legs.append(
                    Leg(batch, self.value(batch), self.counted(self.entries(batch, period), batch.cost), None, None)
                )
        return legs

    def counted(self, entries, cost):
        """With what follows from these loads and this cost: the entries in minimums, shares and the budget."""
        more = defaultdict(float, entries | {("budget", "budget"): cost})
        for (kind, name, *period), taken in ((key, taken) for key, taken in entries.items() if key):
            if kind != "demand" and (minimum := (f"{kind}_minimum", name, *period)) in self.minimums:
                more[minimum] = taken
            if kind == "shared":
                more["share", name] += taken
        return dict(more)

    def room_in_shares(self, commodity):
        """The entries of a unit that is delivered to a demand."""
        return {
            ("share", row["limit"]): -row["share"] * self.networks[0].weight(commodity)
            for row in self.plain.shared_limits
            if "share" in row and commodity in row.get("commodities", commodity).split("|")
        }

    def _sources(self, period):
        """Where goods enter the model, with their price and the limits that a unit draws on."""
        network = self.networks[period]
        sourced = [row["commodity"] for row in self.plain.stocks if row.get("initial")]
        if self.minimums or self.inputs:
            sourced += [row["commodity"] for row in self.plain.supplies] + [name for name, _ in self.outputs]
        for goods in dict.fromkeys([*self.needs, *(Goods(name, None, 0) for name in sourced)]):
            expires = period + network.commodities[goods.commodity].get("shelf_life", inf)
            fresh = goods._replace(expires=expires if expires < self.count else inf)
            if goods.origin:
                if period >= goods.ready:
                    yield Place(fresh, goods.origin, period, False, True), None, 0, {}
                continue
            for name, row in network.plain.named("supplies").items():
                if row["commodity"] == goods.commodity and period in self.plain.span(row.get("period")):
                    draws = {self.key("supply", name, period): 1, ("supply_total", name): 1}
                    yield Place(fresh, row["node"], period, False, True), None, row.get("price", 0), draws
            for name, row in self.plain.named("stocks").items():
                if period == 0 and row.get("initial") and row["commodity"] == goods.commodity:
                    yield Place(fresh, row["node"], 0, True, True), None, 0, {("initial", name): 1}
            for item in self.outputs:
                if item[0] == goods.commodity:
                    yield Place(fresh, item[1], period, False, True), None, 0, {self.key("output", item, period): 1}

    def _legs_from(self, place, price):
        goods, period, network = place.goods, place.period, self.networks[place.period]
        for need in self.needs.get(goods._replace(expires=inf), ()):
            if need.first <= period <= need.last:
                for route in self._routes(place, price, need.demand["destination"]):
                    yield self._delivery(route, need, period)
        for item in self.inputs:
            for route in self._routes(place, price, item[1]) if goods[:2] == (item[0], None) else ():
                entries = self.entries(route, period) | {self.key("input", item, period): -1}
                yield Leg(route, self.value(route), entries, None, None)
        for node in dict.fromkeys(row["node"] for row in network.stocks_for(goods.commodity).values()):
            for route in self._routes(place, price, node):
                yield from self._stay(route, place, node)
        for tail, exits in list(network.exits.items()):
            for link, head in exits:
                if 0 < link.get("transit", 0) <= min(self.count - 1, goods.expires) - period:
                    end = Place(goods, head, period + int(link["transit"]), False, network.passable(head))
                    for route in self._routes(place, price, tail, link):
                        yield Leg(route, self.value(route), self.entries(route, period, link), None, end)

    def _routes(self, place, price, node, onward=None):
        """From the place to the node, and then into the link `onward`. Their `nodes` are those that they load."""
        network, commodity = self.networks[place.period], place.goods.commodity
        if onward and not network.admits(onward, commodity):
            return
        for nodes, links in network.paths(commodity, (place.node,), node):
            if onward and links and not network.passable(node):
                continue
            nodes, links = nodes[place.held :], (*links, onward["id"]) if onward else links
            for methods in network.choices(commodity, nodes, links) if place.may_leave or not links else ():
                route = network.route(commodity, nodes, links, methods)
                yield replace(route, cost=route.cost + price, drawn=not place.goods.origin)

    def _delivery(self, route, need, period):
        late = max(period - need.due, 0) * need.demand.get("late_cost", 0)
        entries = self.entries(route, period) | {need.key: 1, need.minimum: 1} | self.room_in_shares(route.commodity)
        price = need.demand.get("price", 0) * (self.plain.objective == "max-profit")
        value = self.networks[period].value(route) + self.sign * late + price
        return Leg(route, value, entries, None, None, need.one_off * (period + 1))

    def _stay(self, route, place, node):
        """Goods are counted at the end of their last period too. Cargo with an origin may not end there."""
        network, period, goods = self.networks[place.period], place.period, place.goods
        self.hold(route, node, period)
        goes_on = period < min(self.count - 1, goods.expires)
        may_leave = network.passable(node) if route.links else place.may_leave
        if goes_on or not goods.origin:
            end = Place(goods, node, period + 1, True, may_leave) if goes_on else None
            yield Leg(route, self.value(route), self.entries(route, period), None, end)

    def hold(self, route, node, period):
        """Add the room and the cost of a period's end in stock to the route. Return the rows that cover it."""
        stocks = self.networks[period].stocks_for(route.commodity)
        stocks = {name: row for name, row in stocks.items() if row["node"] == node}
        for name, row in stocks.items():
            route.takes["stock", name] = load = 1 if "commodity" in row else route.weight
            route.cost += row.get("holding_cost", 0) * load
        return stocks

    def value(self, route):
        """Of a leg that delivers nothing."""
        return 0 if self.plain.objective == "max-flow" else self.networks[0].value(route)

    def entries(self, route, period, onward=None):
        """A fleet that enters a link with a transit is away for twice as long."""
        entries = defaultdict(float, {self.key(*key, period): taken for key, taken in route.takes.items()})
        slow = self.networks[period].route(route.commodity, (), (onward["id"],), route.methods).takes if onward else {}
        for (kind, name), taken in route.takes.items():
            if kind == "resource":
                away = 2 * int(onward["transit"]) if onward else 0
                entries[self.key(kind, name, period)] = taken - slow.get((kind, name), 0)
                for later in range(period, min(period + away, self.count)):
                    entries[self.key(kind, name, later)] += slow.get((kind, name), 0) / away
                entries["resource_total", name] = sum(
                    entries.get(self.key(kind, name, later), 0) for later in range(period, self.count)
                )
        return dict(entries)


def numbered(key, seen):
    """The second of equal keys has #2 after its name, and so on. `seen` counts them."""
    seen[key] += 1
    return key if seen[key] == 1 else (key[0], f"{key[1]}#{seen[key]}", *key[2:])
