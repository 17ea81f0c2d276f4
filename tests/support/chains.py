"""Seeded random supply chains: a model of `generate` or `timing`, with plants, minimums, money and shares."""

from collections import defaultdict
from math import inf

from tests.support.generate import Draw, change_units, random_model
from tests.support.plain import OBJECTIVES, row_name
from tests.support.routes import Network
from tests.support.sourcing import add_shared_limit, add_sourcing
from tests.support.timing import random_span, timed_model

_OBJECTIVES = (*OBJECTIVES, "max-profit", "max-profit", "earliest-finish")


def chain_model(seed):
    """Any seven seeds in a row cover the objectives. Half have periods, and a third have round numbers."""
    draw, objective = Draw(f"chain {seed}", "plain" if seed % 3 else "degenerate"), _OBJECTIVES[seed % 7]
    if objective == "earliest-finish" or seed % 2:
        plain = timed_model(5 * seed + 4 * (objective == "earliest-finish"))
    else:
        add_sourcing(draw, plain := random_model(seed, draw.flavour))
        for row in plain.commodities:
            row.update(draw.cell(0.9, "shortfall_penalty", draw.number(50, 500)))
    plain.objective = objective
    for chance, add in (
        (0.6, _add_tiers),
        (0.75, _add_plants),
        (0.35, _add_share),
        (0.65, _add_minimums),
        (1, _add_money),
    ):
        if draw.chance(chance):
            add(draw, plain)
    if draw.chance(0.15):
        for row in draw.sample(plain.commodities, 1):
            row["shortfall_penalty"] = 1e9
    elif not plain.periods and draw.chance(0.4):
        change_units(draw, plain)
    return plain


def _add_tiers(draw, plain):
    """Most links lead from the earlier nodes to the later, so that some lie on no circuit."""
    tier = {row["node"]: number - draw.chance(0.3) for number, row in enumerate(plain.nodes)}
    for link in plain.links:
        if tier[link["from"]] != tier[link["to"]]:
            link["from"], link["to"] = sorted((link["from"], link["to"]), key=tier.get)
            link["directed"] = True
    for row in plain.demands:
        if tier[row["destination"]] < tier.get(row.get("origin"), -inf) and "amount" in row:
            row.setdefault("shortfall_penalty", 100.0)
    for row in plain.commodities:
        supply = {"commodity": row["commodity"], "node": plain.nodes[0]["node"]}
        if not any(supply.items() <= each.items() for each in plain.supplies):
            plain.supplies.append(supply | {"amount": draw.number(20, 60), "price": draw.number(1, 9)})
        if not any(each["commodity"] == row["commodity"] and "origin" not in each for each in plain.demands):
            plain.demands.append(_order(draw, row["commodity"], plain.nodes[-1]))


def _order(draw, commodity, node):
    order = {"commodity": commodity, "destination": node["node"], "amount": draw.number(5, 40)}
    return order | draw.cell(0.9, "shortfall_penalty", draw.number(50, 500))


def _add_plants(draw, plain):
    """Any commodity may be made from any other, so recipes may form a cycle, which may gain or lose."""
    old = [row["commodity"] for row in plain.commodities]
    new = ["part", "ware"][: draw.randint(1, 2)]
    for name in new:
        row = {"commodity": name} | draw.cell(0.5, "units_per_ton", draw.number(0.2, 8))
        row |= draw.cell(0.3 * bool(plain.periods), "shelf_life", draw.randint(0, 2))
        plain.commodities.append(row | draw.cell(0.5, "time_value", draw.number(0.1, 2)))
        if plain.capacity_unit == "vehicles":
            plain.payloads += [
                {"commodity": name, "mode": row["mode"], "payload": draw.number(3, 20)} for row in plain.modes
            ]
    plain.demands += [_order(draw, new[-1], node) for node in draw.sample(plain.nodes[1:], 2)]
    at_hand = sorted({row["commodity"] for row in plain.supplies})
    for number, made in enumerate(new + draw.sample(old + new, draw.randint(0, 2))):
        recipe, used = f"R{number}", draw.sample(at_hand, min(draw.choice((0, 1, 1, 1, 2)), len(at_hand)))
        rows = defaultdict(dict, {name: {"uses": draw.number(0.05, 2)} for name in used})
        for name in [made, *draw.sample(old + new, draw.chance(0.3))]:
            rows[name]["makes"] = draw.number(0.3, 3)
        plain.recipes += [{"recipe": recipe, "commodity": name} | row for name, row in rows.items()]
        for row in draw.sample(plain.resources, draw.chance(0.4)):
            plain.recipes.append({"recipe": recipe, "resource": row["resource"], "uses": draw.number(0.05, 0.6)})
        at_hand = sorted({*at_hand, made})
        for node in draw.sample(plain.nodes, draw.randint(1, 2)):
            plant = {"node": node["node"], "recipe": recipe} | draw.cell(0.7, "capacity", draw.number(3, 30))
            plain.plants.append(plant | draw.cell(0.8, "cost", draw.number(0.5, 8)))
    if plain.periods and draw.chance(0.5):
        change = {"change": draw.choice(("plants.capacity", "plants.cost")), "period": random_span(draw, plain.periods)}
        plain.schedule.append(
            change | {"name": row_name("plants", draw.choice(plain.plants)), "scale": draw.choice((0, 2))}
        )


def _add_share(draw, plain):
    if plain.capacity_unit == "tons":
        add_shared_limit(draw, plain, "far")
        plain.shared_limits[-1]["share"] = draw.number(0.05, 0.5)


def _add_minimums(draw, plain):
    """They are small, and mostly on routes that are open, or few models would have a plan."""
    network = Network(plain)
    shut = {key for key, size in network.limits().items() if not size}
    routes = {}
    for number, row in enumerate(plain.demands):
        every = network.routes(row["commodity"], row.get("origin"), row["destination"])
        routes[number] = [route for route in every if not shut & route.takes.keys()]
    ways = [route for own in routes.values() for route in own]
    taken = {key for route in ways for key in route.takes} | {("node", node) for route in ways for node in route.nodes}
    places = {
        "links": [row for row in plain.links if not on_circuit(plain, [row])],
        "nodes": [row for row in plain.nodes if _may_have_minimum(plain, row)],
        "shared_limits": [row for row in plain.shared_limits if not on_circuit(plain, _links_of(plain, row))],
        "supplies": plain.supplies,
    }
    for (table, rows), kind in zip(list(places.items()), ("link", "node", "shared", "supply"), strict=True):
        places[table] = [
            row for row in rows if (kind, row_name(table, row)) in taken or draw.chance(0.3 * ("transit" in row))
        ]
    places |= {"stocks": plain.stocks, "plants": plain.plants if draw.chance(0.6) else []}
    scheduled = {row["name"] for row in plain.schedule}
    for table, rows in places.items():
        rows = [row for row in rows if row_name(table, row) not in scheduled]
        for row in draw.sample(rows, min(draw.choice((0, 1, 1)), len(rows))):
            is_load = table in ("links", "nodes", "shared_limits") and plain.capacity_unit == "vehicles"
            least = draw.number(0.5, 4) / (10 if is_load else 1)
            least = min(least, row.get("capacity", inf), row.get("amount", inf))
            if plain.periods and table in ("links", "stocks") and draw.chance(0.7):
                change = {"change": f"{table}.minimum", "name": row_name(table, row), "set": least}
                plain.schedule.append(change | {"period": plain.periods[-(table == "stocks")]})
            else:
                row["minimum"] = least
    for number, row in enumerate(plain.demands):
        row.update(
            draw.cell(0.2 if routes[number] else 0.01, "minimum", min(draw.number(0.5, 4), row.get("amount", inf)))
        )


def _links_of(plain, limit):
    return [link for link in plain.links if limit["limit"] in link.get("shared_limits", "").split("|")]


def _may_have_minimum(plain, node):
    """In vehicles, each commodity must have one payload on its mode."""
    if any("method" in row and row["mode"] == node.get("mode") for row in plain.payloads):
        return False
    return not on_circuit(plain, [link for link in plain.links if node["node"] in (link["from"], link["to"])])


def on_circuit(plain, links):
    """Whether any of them lies on a circuit of links with no transit."""
    arcs = [(link["from"], link["to"]) for link in plain.links if not link.get("transit")]
    arcs += [(link["to"], link["from"]) for link in plain.links if not link.get("transit") and not link.get("directed")]
    for link in links:
        reached = {link["to"]}
        for _ in plain.nodes:
            reached |= {head for tail, head in arcs if tail in reached}
        if not link.get("transit") and link["from"] in reached:
            return True
    return False


def _add_money(draw, plain):
    for link in plain.links:
        link.update(draw.cell(0.25 * ("distance" in link), "rate", draw.number(0.002, 0.04)))
    for row in plain.nodes:
        row.update(draw.cell(0.25, "handling_cost", draw.number(0.2, 3)))
    for row in plain.demands:
        row.update(draw.cell(0.6, "price", draw.number(2, 60)))
        if "price" in row and "amount" in row and plain.objective == "max-profit" and draw.chance(0.5):
            row["shortfall_penalty"] = 0.0
    plain.budget = draw.number(50, 600) * (len(plain.periods) or 1) if draw.chance(0.35) else inf
    plain.fair_shares = draw.chance(0.3)


def chain_change(plain, seed):
    """A copy in which a few things differ, as between the runs of a study."""
    plain, draw = plain.copy(), Draw(f"chain change {seed}")
    for row in plain.recipes:
        row.update({column: row[column] * draw.choice((1, 1, 0.5, 2)) for column in ("uses", "makes") if column in row})
    for row in plain.plants:
        row.update(draw.cell(0.3 * ("capacity" in row), "capacity", draw.number(4, 30)))
    for row in plain.links + plain.nodes + plain.supplies + plain.plants + plain.demands:
        row.update(draw.cell(0.4 * ("minimum" in row), "minimum", row.get("minimum", 0) * draw.choice((0, 0.5))))
    if plain.plants and draw.chance(0.2):
        plant = draw.choice(plain.plants)
        if not any(row["name"] == row_name("plants", plant) for row in plain.schedule):
            plant["minimum"] = min(1.0, plant.get("capacity", inf))
    plain.budget *= draw.choice((1, 1, 0.5, 2, inf))
    plain.fair_shares ^= draw.chance(0.2)
    if draw.chance(0.2):
        plain.objective = draw.choice(_OBJECTIVES[:-1])
    if draw.chance(0.3):
        for rows in (plain.links, plain.demands, plain.commodities, plain.recipes, plain.plants):
            rows.reverse()
    return plain
