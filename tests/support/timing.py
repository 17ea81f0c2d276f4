"""Seeded random models with periods: a model of `generate`, with transits, stocks, dates, totals and a schedule."""

from tests.support.generate import Draw, random_model
from tests.support.plain import OBJECTIVES, pair_name, row_name
from tests.support.sourcing import add_sourcing

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May")
# What the schedule changes, with the most that it is set to.
_SCHEDULED = {
    "links.capacity": 30,
    "links.toll": 9,
    "nodes.capacity": 40,
    "resources.inventory": 20,
    "resources.price": 10,
    "shared_limits.capacity": 20,
    "stocks.capacity": 30,
    "stocks.holding_cost": 3,
}


def timed_model(seed):
    """Any five seeds in a row cover the objectives. Every third has round numbers, so that plans tie."""
    flavour = "plain" if seed % 3 else "degenerate"
    draw, count = Draw(f"timed {seed}", flavour), 2 + seed // 2 % 4
    periods = MONTHS[:count] if draw.chance(0.5) else tuple(map(str, range(1, count + 1)))
    plain = random_model(seed, flavour).copy(objective=(*OBJECTIVES, "earliest-finish")[seed % 5], periods=periods)
    add_sourcing(draw, plain)
    for link in plain.links:
        link.update(draw.cell(0.35, "transit", draw.choice((1, 1, 2))))
    for row in plain.resources:
        row.update(draw.cell(0.3, "total", draw.number(5, 60)))
    for row in plain.commodities:
        row.update(draw.cell(0.4, "shelf_life", draw.randint(0, 3)))
    _add_supplies(draw, plain)
    _add_stocks(draw, plain)
    _add_dates(draw, plain)
    _add_schedule(draw, plain)
    if seed % 7 < 2:
        _overstock(draw, plain)
    return plain


def random_span(draw, periods):
    first, last = sorted(draw.choices(range(len(periods)), k=2))
    return draw.choice((periods[first], f"{periods[first]}..{periods[last]}", "|".join(draw.sample(periods, 2))))


def _add_supplies(draw, plain):
    for row in list(plain.supplies):
        if draw.chance(0.25):
            plain.supplies.append(row | {"amount": draw.number(5, 30), "price": row.get("price", 0) + 3})
    for row in plain.supplies:
        row.update(draw.cell(0.4, "period", random_span(draw, plain.periods)))
        row.update(draw.cell(0.3, "total", draw.number(10, 60)))


def _add_stocks(draw, plain):
    for node in draw.sample(plain.nodes, draw.randint(1, 3)):
        covers = [{}, *({"commodity": row["commodity"]} for row in plain.commodities)]
        for row in draw.sample(covers, draw.randint(1, 2)):
            row |= {"node": node["node"], "holding_cost": draw.number(0.1, 2) * draw.chance(0.7)}
            row |= draw.cell(0.6, "capacity", draw.number(10, 50))
            plain.stocks.append(row | draw.cell(0.6 * ("commodity" in row), "initial", draw.number(2, 25)))


def _overstock(draw, plain):
    """So that opening stock has to move to find room, and may find none."""
    for row in plain.stocks:
        row["capacity"] = draw.number(10, 40)
        row.update(draw.cell(0.9 * ("commodity" in row), "initial", draw.number(15, 60)))
    for row in plain.nodes:
        row.update(draw.cell(0.15, "through", False))


def _add_dates(draw, plain):
    """Most amounts may fall short, or few models would have a plan."""
    periods, fixed = plain.periods, [row for row in plain.demands if "amount" in row]
    for row in plain.commodities:
        row.update(draw.cell(0.9, "shortfall_penalty", draw.number(50, 500)))
    if plain.objective == "earliest-finish" or not fixed:
        _add_cargo(draw, plain)
    for row in fixed:
        ready, due = (periods[at] for at in sorted(draw.choices(range(len(periods)), k=2)))
        if draw.chance(0.4):
            row.update(draw.cell(0.5 * ("origin" in row), "ready", ready))
            row.update(draw.cell(0.7 if "ready" in row else 1, "due", due))
        elif draw.chance(0.6):
            row["period"] = random_span(draw, periods)
            row.update(draw.cell(0.2 * ("origin" in row), "ready", periods[plain.span(row["period"])[0]]))
        row.update(draw.cell(0.4, "late_cost", draw.number(0.5, 10) * draw.chance(0.9)))
        if draw.chance(0.15):
            second = {column: row[column] for column in ("commodity", "origin", "destination") if column in row}
            plain.demands.append(second | {"amount": draw.number(2, 20), "due": due, "shortfall_penalty": 77.0})


def _add_cargo(draw, plain):
    """A one-off demand that may not fall short, and so decides the finish. Its link is narrow."""
    link, commodity = draw.choice(plain.links), draw.choice(plain.commodities)
    cargo = {"commodity": commodity["commodity"], "origin": link["from"], "destination": link["to"]}
    penalty = commodity.pop("shortfall_penalty", 100)
    for row in [row for row in plain.demands if row["commodity"] == cargo["commodity"]]:
        row.setdefault("shortfall_penalty", penalty)
        if "amount" not in row or pair_name(row) == pair_name(cargo):
            plain.demands.remove(row)
    commodity.pop("open_amount", None)
    link["capacity"] = draw.number(8, 20) if plain.capacity_unit == "tons" else draw.number(1, 2)
    plain.demands.append(cargo | {"amount": draw.number(10, 40), "due": draw.choice(plain.periods)})


def _add_schedule(draw, plain):
    for change in draw.choices(list(_SCHEDULED), k=draw.randint(0, 4)) + ["links.capacity"] * draw.randint(0, 2):
        table = change.split(".")[0]
        rows = [row for row in getattr(plain, table) if table != "nodes" or "capacity" in row]
        if rows:
            value = {"set": draw.number(1, _SCHEDULED[change]) * draw.chance(0.7)}
            value = {"scale": draw.choice((0, 0.5, 2))} if draw.chance(0.4) else value
            row = {"change": change, "name": row_name(table, draw.choice(rows))}
            plain.schedule.append(row | draw.cell(0.9, "period", random_span(draw, plain.periods)) | value)


def random_change(plain, seed):
    """A copy in which a few things differ, as between the runs of a study."""
    plain, draw = plain.copy(), Draw(f"change {seed}")
    link, stock, commodity = map(draw.choice, (plain.links, plain.stocks, plain.commodities))
    link.update(draw.cell(0.4, "transit", draw.randint(0, 2)))
    stock.update(draw.cell(0.4, "capacity", draw.number(1, 30)))
    stock.update(draw.cell(0.4 * ("commodity" in stock), "initial", draw.number(1, 30) * draw.chance(0.7)))
    commodity.update(draw.cell(0.3, "shelf_life", draw.randint(0, 3)))
    for row in plain.demands + plain.supplies:
        row.update(draw.cell(0.2 * ("amount" in row), "amount", draw.number(1, 30)))
    if plain.supplies and draw.chance(0.3):
        draw.choice(plain.supplies)["period"] = random_span(draw, plain.periods)
    if draw.chance(0.2):
        plain.periods += (f"after {plain.periods[-1]}",)
    if draw.chance(0.2):
        plain.objective = draw.choice(OBJECTIVES)
    if draw.chance(0.3):
        for rows in (plain.links, plain.demands, plain.supplies, plain.stocks):
            rows.reverse()
    _add_schedule(draw, plain)
    return plain
