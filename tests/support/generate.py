"""Seeded random models that mix every rule, small enough to list all their routes.

plain       a bit of everything, with zeros and blanks
congested   more pairs on tight links, so that the solver needs many rounds and rows
degenerate  a few round numbers only, so that costs tie and limits bind together
scaled      a plain model in awkward units: productivities of 1e-9 beside amounts of 1e7
sourced     plain and congested ones in turn, with supplies, tariffs, shared limits, rates for all and priorities
knotty      degenerate and scaled ones in turn, with the same
"""

from itertools import permutations
from random import Random

from tests.support.plain import OBJECTIVES, Plain
from tests.support.routes import productivity
from tests.support.sourcing import add_sourcing

FLAVOURS = ("plain", "congested", "degenerate", "scaled", "sourced", "knotty")
SOURCED = {"sourced": ("plain", "congested"), "knotty": ("degenerate", "scaled")}


def base_of(seed, flavour):
    return SOURCED[flavour][(seed + seed // 8) % 2] if flavour in SOURCED else flavour


def random_model(seed, flavour="plain"):
    """The objective and the capacity unit cycle with the seed, so that any eight seeds in a row cover them."""
    draw = Draw(f"{flavour} {seed}", base_of(seed, flavour))
    congested = draw.flavour == "congested"
    nodes = [f"N{number}" for number in range(draw.randint(6, 8) if congested else draw.randint(3, 6))]
    modes = ["road", "rail", "water"][: draw.randint(1, 2 if congested else 3)]
    commodities = ["dry", "fuel", "people"][: draw.randint(1, 3)]
    plain = Plain([], [], objective=OBJECTIVES[seed % 4], capacity_unit=("tons", "vehicles")[seed // 4 % 2])

    ends = list(zip(nodes, nodes[1:] + nodes[:1], strict=True))
    ends += [draw.sample(nodes, 2) for _ in range(draw.randint(4, 6) if congested else draw.randint(1, 4))]
    ends += [draw.choice(ends)[:: draw.choice((1, -1))] for _ in range(draw.randint(0, 2))]
    for number, (tail, head) in enumerate(ends):
        mode = modes[number] if number < len(modes) else draw.choice(modes)
        plain.links.append(random_link(draw, plain, f"L{number}", tail, head, mode, commodities))

    plain.modes = [{"mode": mode, "speed": draw.number(5, 60)} for mode in modes]
    plain.nodes = [_node(draw, plain, node, modes) for node in nodes]
    plain.resources = [_resource(draw, f"r{number}") for number in range(draw.randint(1, 4))]
    for commodity in commodities:
        _add_commodity(draw, plain, commodity, nodes)
        barred = draw.choice(modes) if len(modes) > 1 and draw.chance(0.2) else None
        for mode in modes:
            _add_methods(draw, plain, commodity, mode, mode == barred)
    if flavour in SOURCED:
        add_sourcing(draw, plain)
    draw.shuffle(plain.demands)
    draw.shuffle(plain.productivities)
    if draw.flavour == "scaled":
        change_units(draw, plain)
    return plain


def as_typed(plain):
    """The same model as a file must state it: no rate for a barred mode, and a rate of 0 where a commodity has none."""
    loaded = {(row["commodity"], row["mode"]) for row in plain.payloads}
    uses = plain.productivities
    if plain.capacity_unit == "vehicles":
        uses = [row for row in uses if (row["commodity"], row["mode"]) in loaded or "*" in row.values()]
    zero = {"method": "1", "resource": plain.resources[0]["resource"], "productivity": 0.0}
    moved = {row["commodity"] for row in plain.demands + plain.recipes if "commodity" in row}
    for name in sorted(moved - {row["commodity"] for row in uses}):
        modes = [row["mode"] for row in plain.modes if not loaded or (name, row["mode"]) in loaded]
        uses = [*uses, {"commodity": name, "mode": modes[0], **zero}]
    return plain.copy(productivities=uses)


def round_model(seed, sourced=False):
    """As people type them: tolls and hours from a few whole numbers, capacities and amounts in tens, so plans tie."""
    plain, draw = random_model(seed, "degenerate"), Draw(f"round {seed}")
    size = 10 if plain.capacity_unit == "tons" else 1
    for link in plain.links:
        link.update(toll=draw.randint(0, 2), hours=draw.randint(0, 2), distance=10 * draw.randint(0, 9), condition=1)
        link.update({"capacity": size * draw.randint(1, 6)} if "capacity" in link else {})
    for row in plain.demands:
        row.update({"amount": 10 * draw.randint(0, 2)} if "amount" in row else {})
    for row in plain.resources:
        row["price"] = row.get("price", 0) * draw.chance(0.3)
    for row in plain.commodities:
        row.update(draw.cell(0.6, "shortfall_penalty", draw.choice((2, 4, 100))))
    if sourced:
        add_sourcing(Draw(f"round and sourced {seed}", "degenerate"), plain)
        for rows, column in ((plain.supplies, "price"), (plain.tariffs, "toll"), (plain.links, "vehicle_toll")):
            for row in rows:
                row.update({column: draw.randint(0, 2)} if column in row else {})
    return plain


def random_region(seed, side=5, sourced=False):
    """A congested model's commodities and fleets on a grid of towns, with far too many routes to list."""
    plain, draw = random_model(seed, "congested"), Draw(f"region {seed}")
    modes, commodities = [row["mode"] for row in plain.modes], [row["commodity"] for row in plain.commodities]
    nodes = [f"N{number}" for number in range(side * side)]
    ends = [(nodes[at], nodes[at + 1]) for at in range(len(nodes)) if (at + 1) % side]
    ends += [*zip(nodes, nodes[side:], strict=False), *(draw.sample(nodes, 2) for _ in range(3 * side))]
    plain.links = [
        random_link(draw, plain, f"L{number}", tail, head, modes[number % len(modes)], commodities)
        for number, (tail, head) in enumerate(ends)
    ]
    plain.nodes = [_node(draw, plain, node, modes) for node in nodes]
    origins = draw.sample(nodes[8:], 4)
    pairs = [(name, origin, node) for name in commodities for origin in origins for node in nodes if node != origin]
    plain.demands += [
        {"commodity": name, "origin": origin, "destination": destination, "amount": draw.number(0.5, 4)}
        for name, origin, destination in draw.sample(pairs, 50)
    ]
    for row in plain.resources:
        row.update({"inventory": 3 * row["inventory"]} if "inventory" in row else {})
    for row in plain.commodities:
        row.update(draw.cell(0.5, "shortfall_penalty", draw.number(50, 500)))
    if sourced:
        add_sourcing(draw, plain, times=2)
    return plain


class Draw(Random):
    def __init__(self, seed, flavour="plain"):
        super().__init__(seed)
        self.flavour = flavour

    def chance(self, probability):
        return self.random() < probability

    def number(self, low, high):
        if self.flavour == "degenerate":
            return float(f"{high / 2:.1g}") * self.choice((1, 1, 2))
        return float(f"{self.uniform(low, high):.3g}")

    def cell(self, probability, name, value):
        return {name: value} if self.chance(probability) else {}


def random_link(draw, plain, name, tail, head, mode, commodities):
    link = {"id": name, "from": tail, "to": head, "mode": mode}
    if draw.chance(0.9):  # else it is free
        link |= draw.cell(0.9, "distance", draw.number(5, 200)) | draw.cell(0.6, "toll", draw.number(0.1, 6))
    link |= draw.cell(0.3, "condition", draw.number(0.5, 2))
    link |= draw.cell(0.2, "hours", draw.number(0.1, 8) * draw.chance(0.8))
    link |= draw.cell(0.85, "capacity", _capacity(draw, plain) * draw.chance(0.92))
    link |= draw.cell(0.2, "directed", True)
    return link | draw.cell(0.12, "commodities", "|".join(draw.sample(commodities, draw.randint(1, len(commodities)))))


def _capacity(draw, plain):
    return draw.number(10, 60) if plain.capacity_unit == "tons" else draw.number(1, 8)


def _node(draw, plain, name, modes):
    node = {"node": name} | draw.cell(0.1, "through", False)
    if draw.chance(0.3):
        node["capacity"] = 2 * _capacity(draw, plain) * draw.chance(0.95)
    if plain.capacity_unit == "vehicles" or draw.chance(0.5):
        node["mode"] = draw.choice(modes)
    return node


def _resource(draw, name):
    inventory = draw.number(3, 40) * draw.chance(0.95)
    return {"resource": name} | draw.cell(0.5, "inventory", inventory) | draw.cell(0.8, "price", draw.number(1, 10))


def _add_commodity(draw, plain, name, nodes):
    row = {"commodity": name} | draw.cell(0.5, "units_per_ton", draw.number(0.5, 4))
    row |= draw.cell(0.7, "time_value", draw.number(0.1, 2))
    row |= draw.cell(0.3, "shortfall_penalty", draw.choice((draw.number(2, 20), draw.number(100, 1000), 0.0)))
    congested = draw.flavour == "congested"
    pairs = list(permutations(nodes, 2))
    fixed = draw.sample(pairs, draw.randint(3, 6) if congested else draw.randint(0, 3))
    opened = draw.sample(pairs, draw.randint(1, 3)) if not fixed or draw.chance(0.3) else []
    if fixed and opened and fixed[0] not in opened and draw.chance(0.5):
        opened.append(fixed[0])
    if opened:
        row["open_amount"] = draw.number(5, 60) * draw.chance(0.93)
    for pairs, is_fixed in ((fixed, True), (opened, False)):
        for origin, destination in pairs:
            amount = {"amount": draw.number(2, 20 if congested else 40) * draw.chance(0.9)} if is_fixed else {}
            plain.demands.append({"commodity": name, "origin": origin, "destination": destination} | amount)
    plain.commodities.append(row)


def _add_methods(draw, plain, commodity, mode, barred):
    key = {"commodity": commodity, "mode": mode}
    methods = draw.sample(["1", "2", "heavy"], draw.choice((0, 1, 1, 2, 2, 3)))
    for method in methods:
        for resource in draw.sample(plain.resources, draw.randint(1, min(2, len(plain.resources)))):
            rate = {"productivity": draw.number(0.0002, 0.004) * draw.chance(0.95)}
            if draw.chance(0.15):
                rate = {"payload": draw.number(5, 20), "round_trip": draw.number(50, 400)}
            elif draw.chance(0.04):
                rate = {"payload": draw.number(300, 2000), "round_trip": 1.0}
            plain.productivities.append(key | {"method": method, "resource": resource["resource"]} | rate)
    if plain.capacity_unit == "vehicles" and not barred:
        own = [method for method in methods if draw.chance(0.75)]
        plain.payloads += [key | {"method": method, "payload": draw.number(3, 20)} for method in own]
        if len(own) < len(methods) or not methods:
            plain.payloads.append(key | {"payload": draw.number(3, 20)})


def change_units(draw, plain):
    def scale(rows, factor, *columns):
        for row in rows:
            row.update({column: row[column] * factor for column in columns if column in row})

    def rows_of(table, column, name):
        return [row for row in table if row.get(column) == name]

    for row in plain.productivities:
        row["productivity"] = productivity(row)
        row.pop("payload", None)
        row.pop("round_trip", None)
    money, volume = 10.0 ** draw.randint(-7, 5), 10.0 ** draw.randint(-3, 4)
    scale(plain.links + plain.tariffs, money, "toll", "vehicle_toll", "rate")
    scale(plain.resources + plain.supplies + plain.demands, money, "price")
    scale(plain.nodes + plain.plants, money, "handling_cost", "cost")
    plain.budget *= money * volume
    penalty = money if plain.objective != "min-time" else 1
    scale(plain.commodities + plain.demands, penalty, "time_value", "shortfall_penalty")
    if any("flow_value" in row for row in plain.commodities):
        for row in plain.commodities:
            row["flow_value"] = row.get("flow_value", 1) * money
    scale(plain.links + plain.nodes + plain.resources + plain.shared_limits, volume, "capacity", "inventory", "minimum")
    scale(plain.demands + plain.commodities + plain.supplies, volume, "amount", "open_amount", "minimum")
    scale(plain.plants, volume, "capacity", "minimum")
    for recipe in dict.fromkeys(row["recipe"] for row in plain.recipes):
        size = 10.0 ** draw.randint(-3, 3)
        scale(rows_of(plain.recipes + plain.plants, "recipe", recipe), size, "uses", "makes", "cost")
        scale(rows_of(plain.plants, "recipe", recipe), 1 / size, "capacity", "minimum")
    for row in plain.resources:
        unit = 10.0 ** draw.randint(-4, 4)
        scale([row, *rows_of(plain.productivities, "resource", row["resource"])], unit, "inventory", "productivity")
        scale(rows_of(plain.recipes, "resource", row["resource"]), unit, "uses")
        scale([row], 1 / unit, "price")
    for row in plain.commodities:
        unit, name = 10.0 ** draw.randint(-1, 3), row["commodity"]
        row.setdefault("units_per_ton", 1.0)
        own = [row, *rows_of(plain.demands + plain.supplies, "commodity", name)]
        scale(own, unit, "units_per_ton", "open_amount", "amount", "minimum")
        scale(rows_of(plain.recipes, "commodity", name), unit, "uses", "makes")
        scale(rows_of(plain.payloads, "commodity", name), unit, "payload")
        scale(rows_of(plain.productivities, "commodity", name), 1 / unit, "productivity")
        scale(own, 1 / unit, "time_value", "shortfall_penalty", "price")
