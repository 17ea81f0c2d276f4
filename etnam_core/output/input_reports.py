"""The input reports: a model as it was understood, for checking against what was meant."""

from collections.abc import Callable, Iterable

import numpy as np

from etnam_core.model import TABLES, Model, productivity, rows_by_name, starred_columns
from etnam_core.words.blocks import Blocks, Facts, Heading, Paragraph, Table, note
from etnam_core.words.figures import counted, number, singular
from etnam_core.words.objective import Objective
from etnam_core.words.units import units_of

_ALL = slice(None)
FROM_SUPPLIES = "(supplies)"  # in place of a blank origin
ALL_COMMODITIES = "(all)"  # in place of a stock's blank commodity
# The reports of optional tables, and those tables
_OPTIONAL = {
    "supplies": "supplies",
    "tariffs": "tariffs",
    "shared-limits": "shared_limits",
    "stocks": "stocks",
    "schedule": "schedule",
    "recipes": "recipes",
    "plants": "plants",
}


def input_reports(model: Model, names: Iterable[str]) -> Blocks:
    """`all` among the names stands for every report, but for those of optional tables that are empty."""
    wanted = set(names)
    if "all" in wanted:
        wanted |= {name for name in INPUT_REPORTS if name not in _OPTIONAL or len(getattr(model, _OPTIONAL[name]))}
    yield Paragraph(model.title or "Untitled model")
    for place, (name, (title, report)) in enumerate(INPUT_REPORTS.items(), 1):
        if name in wanted:
            yield Heading(f"{place}. {title}")
            yield from report(model)


def dimensions(model: Model) -> list[tuple[str, object]]:
    """The facts that open both the input and the output reports."""
    offered = model._index.methods
    counts = {table: len(getattr(model, table)) for table in _OPTIONAL.values()}
    counts["recipes"] = len(set(model.recipes["recipe"]))
    return [
        ("objective", model.objective),
        ("capacities in", units_of(model).load or model.capacity_unit),
        *unit_facts(model),
        *([("periods", _horizon(model))] if model.periods else []),
        *([("budget", model.budget)] if model.budget < np.inf else []),
        *([("fair shares", "yes")] if model.fair_shares else []),
        ("links", len(model.links)),
        ("nodes", len(model.nodes)),
        ("limited nodes", int(np.isfinite(model.nodes["capacity"]).sum())),
        ("modes", len(model.modes)),
        ("most methods a mode", max((len(methods) for by_mode in offered for methods in by_mode), default=1)),
        ("commodities", len(model.commodities)),
        ("resources", len(model.resources)),
        ("pairs", len(model.demands)),
        *((table.replace("_", " "), count) for table, count in counts.items() if count),
    ]


def _horizon(model: Model) -> str:
    units = units_of(model)
    return f"{counted(len(model.periods), units.period_noun)}: {units.spans(model.periods)}"


def unit_facts(model: Model) -> list[tuple[str, str]]:
    units = units_of(model)
    facts = {"money in": units.money, "weight in": units.weight, "distance in": units.distance}
    return [(label, unit) for label, unit in (*facts.items(), ("amounts per", units.period)) if unit]


def sharing_links(model: Model) -> list[list[int]]:
    """[shared limit] the links that count toward it."""
    rows = rows_by_name(model.shared_limits["limit"])
    links: list[list[int]] = [[] for _ in rows]
    for link, listed in enumerate(model.links["shared_limits"]):
        for name in listed.split("|") if listed else ():
            links[rows[name]].append(link)
    return links


def _parameters(model: Model) -> Blocks:
    yield Facts([*dimensions(model), *((label, str(value)) for label, value in model.notes)])


def _speeds(model: Model) -> Blocks:
    modes, mode = model.modes, model._index.link_mode
    columns = {
        "mode": modes["mode"],
        "speed": modes["speed"],
        "links": np.bincount(mode, minlength=len(modes)),
        "total distance": np.bincount(mode, model.links["distance"], len(modes)),
    }
    yield _table(columns)


def _commodities(model: Model) -> Blocks:
    table = model.commodities
    columns = {
        "commodity": table["commodity"],
        f"units per {singular(model.weight_unit) or 'ton'}": table["units_per_ton"],
        "open amount": table["open_amount"],
        "time value": table["time_value"],
        "shortfall penalty": table["shortfall_penalty"],
    }
    if (table["flow_value"] != 1).any():
        columns["flow value"] = table["flow_value"]
    yield _table(columns | _stated(model, "commodities", "shelf_life"))


def _network(model: Model) -> Blocks:
    links = model.links
    columns = {
        "link": links["id"],
        "from": links["from"],
        "way": np.array(["<->", "->"], object)[links["directed"].astype(int)],
        "to": links["to"],
        "mode": links["mode"],
        "distance": links["distance"],
        "capacity": links["capacity"],
    }
    # Columns that say nothing are left out, so that the usual model fits 80 characters.
    if (links["condition"] != 1).any():
        columns["condition"] = links["condition"]
    if links["toll"].any():
        columns["toll"] = links["toll"]
    if links["vehicle_toll"].any():
        columns["vehicle toll"] = links["vehicle_toll"]
    if not np.isnan(model._rates.hours).all():
        columns["hours"] = model._rates.hours
    columns |= _stated(model, "links", "transit", "rate", "minimum")
    columns["only for"] = _lists(links["commodities"])
    place = np.argsort(model._index.derive(_nodes_by_name, model))
    order = np.argsort(place[model._index.link_from], kind="stable")
    yield _table(columns, order)


def _nodes(model: Model) -> Blocks:
    nodes, index = model.nodes, model._index
    ends = np.concatenate([index.link_from, index.link_to])
    end_mode, modes = np.tile(index.link_mode, 2), np.full(len(nodes), "", object)
    for mode in np.argsort(model.modes["mode"]):
        met = np.flatnonzero(np.bincount(ends[end_mode == mode]))
        modes[met[modes[met] != ""]] += ", "
        modes[met] += model.modes["mode"][mode]
    columns = {
        "node": nodes["node"],
        "links": np.bincount(ends, minlength=len(nodes)),
        "passing": np.where(nodes["through"], "", "barred"),
        "modes of its links": modes,
    }
    yield _table(columns, model._index.derive(_nodes_by_name, model))


def _nodes_by_name(model: Model) -> np.ndarray:
    names = model.nodes["node"].tolist()
    return np.array(sorted(range(len(names)), key=names.__getitem__), np.intp)


def _node_limits(model: Model) -> Blocks:
    nodes = model.nodes
    columns = {name: nodes[name] for name in ("node", "mode", "capacity")}
    limited = np.isfinite(nodes["capacity"]) | (nodes["minimum"] > 0) | (nodes["handling_cost"] > 0)
    yield _table(columns | _stated(model, "nodes", "minimum", "handling_cost"), limited)


def _inventories(model: Model) -> Blocks:
    yield _table(
        {name: model.resources[name] for name in ("resource", "inventory", "price")}
        | _stated(model, "resources", "total")
    )


def _productivities(model: Model) -> Blocks:
    table = model.productivities
    columns = {name: table[name] for name in ("commodity", "mode", "method", "resource")}
    columns[f"per unit and {singular(model.distance_unit) or 'mile'}"] = productivity(table)
    if not np.isnan(table["payload"]).all():
        columns |= {"payload": table["payload"], "round trip": table["round_trip"]}
    if starred := starred_columns(model):
        columns["rates set"] = np.bincount(model._index.rate_row, minlength=len(table))
    order = np.lexsort(model._index.productivity_at[::-1])
    yield _table(columns, order)
    if starred:
        remark = "A * means all, and 'rates set' counts the commodities, modes and methods that take a row's rate."
        ton = singular(model.weight_unit) or "ton"
        per_ton = "commodity" in starred and model.capacity_unit == "tons"
        yield note(remark + f" With * as commodity, the unit is a {ton}." * per_ton)


def _payloads(model: Model) -> Blocks:
    if model.capacity_unit == "tons":
        yield note(f"Not used: capacities are in {model.weight_unit or 'tons'}.")
        return
    index = model._index
    rows: list[tuple[str, str, str, object]] = []
    for k, commodity in enumerate(model.commodities["commodity"]):
        for m, mode in enumerate(model.modes["mode"]):
            if not model._rates.method_count[k, m]:
                rows.append((commodity, mode, "", "barred"))
                continue
            for method, row in zip(index.methods[k][m], index.payload_row[k, m], strict=False):
                rows.append((commodity, mode, method, model.payloads["payload"][row] if row >= 0 else None))
    titles = ("commodity", "mode", "method", "payload")
    yield Table({title: [row[at] for row in rows] for at, title in enumerate(titles)})


def _demands(model: Model) -> Blocks:
    demands = model.demands
    columns = {name: demands[name].tolist() for name in ("commodity", "origin", "destination")}
    columns["origin"] = [origin or FROM_SUPPLIES for origin in columns["origin"]]
    dates = _stated(model, "demands", "period", "ready", "due", "late_cost", "minimum", "price")
    if Objective(model.objective).is_flow:
        columns |= {"ready": dates["ready"].tolist()} if "ready" in dates else {}
        yield Table(columns)
        yield note("Amounts do not count under max-flow.")
        return
    is_open = np.isnan(demands["amount"])
    columns["amount"] = [amount if amount == amount else "open" for amount in demands["amount"].tolist()]
    if not np.isnan(demands["shortfall_penalty"]).all():
        columns["shortfall penalty"] = model._rates.penalty[: len(demands)].tolist()
    yield Table(columns | {title: values.tolist() for title, values in dates.items()}, digits=10)
    if model.periods:
        yield note("An amount is needed in each period of its row; with no period but a ready or due, only once.")
    for k in np.unique(model._index.demand_commodity[is_open]):
        name, amount = model.commodities["commodity"][k], number(model.commodities["open_amount"][k], 10)
        yield note(f"The open pairs of {name} together get {amount}{' in each period' * bool(model.periods)}.")


def _supplies(model: Model) -> Blocks:
    columns = {name: model.supplies[name] for name in ("commodity", "node", "amount", "price")}
    yield _table(columns | _stated(model, "supplies", "period", "total", "minimum"))


def _tariffs(model: Model) -> Blocks:
    links, link = model.links, model._index.tariff_link
    columns = {
        "link": model.tariffs["link"],
        "from": links["from"][link],
        "to": links["to"][link],
        "commodity": model.tariffs["commodity"],
        "toll": model.tariffs["toll"],
        "in place of": links["toll"][link],
    }
    yield _table(columns)


def _shared_limits(model: Model) -> Blocks:
    table = model.shared_limits
    columns = {
        "limit": table["limit"],
        "capacity": table["capacity"],
        **_stated(model, "shared_limits", "minimum", "share"),
        "only for": _lists(table["commodities"]),
        "links": np.array([", ".join(model.links["id"][links]) or "-" for links in sharing_links(model)], object),
    }
    yield _table(columns)


def _stocks(model: Model) -> Blocks:
    stocks = model.stocks
    columns = {name.replace("_", " "): stocks[name] for name in TABLES["stocks"] if name != "minimum"}
    columns |= _stated(model, "stocks", "minimum")
    yield _table(columns | {"commodity": np.where(stocks["commodity"] == "", ALL_COMMODITIES, stocks["commodity"])})


def _schedule(model: Model) -> Blocks:
    schedule = model.schedule
    columns = {name: schedule[name] for name in ("change", "name")}
    columns["period"] = np.where(schedule["period"] == "", "all", schedule["period"])
    yield _table(columns | _stated(model, "schedule", "set", "scale", "add"))


def _recipes(model: Model) -> Blocks:
    recipes = model.recipes
    sides: dict[str, dict[str, list[str]]] = {name: {"uses": [], "makes": []} for name in recipes["recipe"]}
    for side in ("uses", "makes"):
        for row in np.flatnonzero(recipes[side]):
            what = recipes["commodity"][row] or f"{recipes['resource'][row]} (resource)"
            sides[recipes["recipe"][row]][side].append(f"{number(recipes[side][row])} {what}")
    columns: dict[str, list] = {
        "recipe": list(sides),
        "plants": [int((model.plants["recipe"] == name).sum()) for name in sides],
    }
    for side in ("uses", "makes"):
        columns[f"a batch {side}"] = [", ".join(own[side]) or "nothing" for own in sides.values()]
    yield Table(columns)


def _plants(model: Model) -> Blocks:
    columns = {name: model.plants[name] for name in ("node", "recipe", "capacity", "cost")}
    yield _table(columns | _stated(model, "plants", "minimum"))
    if len(model.plants):
        yield note("Capacities are in batches a period, and the cost is for one batch.")


def _stated(model: Model, table: str, *names: str) -> dict[str, np.ndarray]:
    """Those of the columns that are not all blank."""
    columns = {name: getattr(model, table)[name] for name in names}
    return {
        name.replace("_", " "): values
        for name, values in columns.items()
        if ((values != TABLES[table][name].blank) & (values == values)).any()
    }


def _lists(cells: np.ndarray) -> np.ndarray:
    return np.array([listed.replace("|", ", ") for listed in cells], object)


def _table(columns: dict[str, np.ndarray], order: np.ndarray | slice = _ALL) -> Table:
    return Table({title: values[order].tolist() for title, values in columns.items()})


INPUT_REPORTS: dict[str, tuple[str, Callable[[Model], Blocks]]] = {
    "parameters": ("Title and run parameters", _parameters),
    "speeds": ("Rates of speed by mode", _speeds),
    "commodities": ("Commodity identification", _commodities),
    "network": ("Network data", _network),
    "nodes": ("Unique nodes", _nodes),
    "node-limits": ("Node constraints", _node_limits),
    "inventories": ("Resource inventories", _inventories),
    "productivities": ("Resource productivities", _productivities),
    "payloads": ("Trip payloads", _payloads),
    "demands": ("Origin-destination data", _demands),
    "supplies": ("Supplies", _supplies),
    "tariffs": ("Tariffs", _tariffs),
    "shared-limits": ("Shared limits", _shared_limits),
    "stocks": ("Stocks", _stocks),
    "schedule": ("Schedule", _schedule),
    "recipes": ("Recipes", _recipes),
    "plants": ("Plants", _plants),
}
