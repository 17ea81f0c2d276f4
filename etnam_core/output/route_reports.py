"""The reports on routes and on the resources that they tie up, and the words that tell like routes apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import Model, scheduled
from etnam_core.output.arrow import texts
from etnam_core.output.routes import Routes
from etnam_core.output.solved_run import Row, SolvedRun, is_full, period_column, spare
from etnam_core.output.totals import batches, use_of
from etnam_core.words.blocks import Blocks, Gap, Paragraph, Table, note
from etnam_core.words.figures import counted, number


def route_report(solved: SolvedRun) -> Blocks:
    model = solved.model
    routes, table = solved.routes, solved.columns("routes")
    if not len(routes.flow):
        yield note("None: nothing moves.")
    legs, from_plant = _Legs(solved, routes), routes.from_plant
    resources, prices = model.resources["resource"], scheduled(model, "supplies", "price")
    order = np.argsort(routes.commodity, kind="stable")
    place = 0
    for group in np.split(order, np.flatnonzero(np.diff(routes.commodity[order])) + 1) if len(order) else ():
        if place:
            yield Gap()
        flow = routes.flow[group]
        name = table["commodity"][group[0]]
        yield Paragraph(f"{name}: {number(flow.sum())} on {counted(len(group), 'route')}")
        used = routes.unit_use[group] * flow[:, None]
        if used.any():
            yield Paragraph(_amounts(resources, used.sum(axis=0)), "  using in all ")
        for row, so_far, use in zip(group.tolist(), np.cumsum(flow).tolist(), used, strict=True):
            place += 1
            figures = [f"flow {number(table['flow'][row])} ({number(so_far)} so far)"]
            for column in ("hours", "distance", "unit_cost"):
                if table[column][row] is not None:
                    figures.append(f"{column.replace('_', ' ')} {number(table[column][row])}")
            yield Gap()
            ends = f"{table['origin'][row]} to {table['destination'][row]}"
            yield note(f"Route {place:,}, {ends}, label {table['route'][row]}")
            yield Paragraph(", ".join(figures), "    ")
            spot = ", on the spot" if routes.origin[row] == routes.destination[row] else ""
            drawn, supply = solved.units.when([table["drawn_in"][row]]), routes.plan.supply[row]
            if from_plant[row]:
                yield Paragraph(
                    f"{table['origin'][row]}{spot}" + (drawn and f", made {drawn}"), "    from the plant at "
                )
            elif supply >= len(model.supplies):
                yield Paragraph(f"{table['origin'][row]}{spot}", "    from the opening stock at ")
            elif supply >= 0:
                price = number(prices[routes.timing.begins[row], supply])
                told = f"{table['origin'][row]}{spot}, price {price}" + (drawn and f", drawn {drawn}")
                yield Paragraph(told, "    from the supply at ")
            for leg in legs.of(row):
                yield Paragraph(leg, "    by ")
            if model.periods:
                arrives, delivered = (solved.units.when([table[name][row]]) for name in ("arrives", "delivered_in"))
                taken = "used by a plant" if routes.to_plant[row] else "delivered"
                told = f"{taken} {delivered}" if delivered else "left in stock"
                yield Paragraph(told if spot or arrives == delivered else f"arrives {arrives}, {told}", "    ")
            elif routes.to_plant[row]:
                yield Paragraph("used by a plant", "    ")
            if use.size and use.any():
                yield Paragraph(_amounts(resources, use), "    using ")
            if full := legs.full_nodes(row):
                yield Paragraph(", ".join(full), "    full nodes ")


def _amounts(names: Iterable[str], amounts: np.ndarray) -> str:
    return ", ".join(f"{name} {number(amount)}" for name, amount in zip(names, amounts.tolist(), strict=True) if amount)


class _Legs:
    """Tells a route as its legs, each of which is on one mode and set out on in one period."""

    def __init__(self, solved: SolvedRun, routes: Routes) -> None:
        model = self.model = solved.model
        self.routes, self.when = routes, solved.when
        self.parallel = _parallel_steps(model)
        self.start = routes.start.tolist()
        self.heads = model.nodes["node"][routes.head].tolist()
        changes = (np.diff(routes.mode, prepend=-1) != 0) | (np.diff(routes.timing.entered, prepend=-1) != 0)
        changes[routes.start[:-1][np.diff(routes.start) > 0]] = True
        self.leg_start = [*np.flatnonzero(changes).tolist(), len(changes)]
        self.first_leg = np.searchsorted(self.leg_start, routes.start).tolist()
        load, capacity = use_of("node", model, solved.outcome), scheduled(model, "nodes", "capacity").ravel()
        self.full = {
            at for at, sizes in enumerate(zip(load.tolist(), capacity.tolist(), strict=True)) if is_full(*sizes)
        }

    def _nodes(self, route: int) -> list[str]:
        origin = self.model.nodes["node"][self.routes.origin[route]]
        return [origin, *self.heads[self.start[route] : self.start[route + 1]]]

    def of(self, route: int) -> Iterator[str]:
        model, routes, nodes, first = self.model, self.routes, self._nodes(route), self.start[route]
        for begin, end in pairwise(self.leg_start[self.first_leg[route] : self.first_leg[route + 1] + 1]):
            mode = routes.mode[begin]
            offered = model._index.methods[routes.commodity[route]][mode]
            method = f", method {routes.names.method[int(routes.method[begin])].as_py()}" if len(offered) > 1 else ""
            when = self.when(routes.timing.entered[begin : begin + 1])
            passed = nodes[begin - first : end - first + 1]
            steps = enumerate(pairwise(passed), begin)
            links = [model.links["id"][routes.link[step]] for step, ends in steps if ends in self.parallel]
            method += when and f", leaving {when}"
            yield f"{model.modes['mode'][mode]}{method}: {' > '.join(passed)}{_via(links)}"

    def full_nodes(self, route: int) -> list[str]:
        if not self.full:
            return []
        routes, names, (first, last) = self.routes, self.model.nodes["node"], self.start[route : route + 2]
        node = np.append(routes.origin[route], routes.head[first:last])
        period = routes.reached[first + route : last + route + 1]
        return [names[at % len(names)] for at in (period * len(names) + node).tolist() if at in self.full]


def resources_used(solved: SolvedRun) -> Blocks:
    model, table = solved.model, solved.columns("resources")
    inventory = scheduled(model, "resources", "inventory").ravel()
    columns: dict[str, Sequence] = {
        "resource": table["resource"],
        **period_column(table["period"]),
        "inventory": inventory.tolist(),
        "used": table["used"],
        "spare": spare(inventory, np.array(table["used"], float)),
        "price": scheduled(model, "resources", "price").ravel().tolist(),
        "cost": table["cost"],
    }
    order = solved.by_period(np.arange(len(inventory))).T.ravel()
    yield Table({title: [cells[row] for row in order] for title, cells in columns.items()})
    if not len(model.resources):
        return

    routes, described = solved.routes, solved.columns("routes")
    in_making = batches(model, solved.outcome).sum(axis=0)
    order = np.argsort(routes.commodity, kind="stable")  # as the route report numbers them
    for resource, name in enumerate(model.resources["resource"]):
        used = (routes.unit_use[:, resource] * routes.flow)[order]
        places = np.flatnonzero(used)
        if len(places):
            yield Gap()
            yield Paragraph(f"Routes that use {name}")
            columns = {"route": (places + 1).tolist()}
            for title, column in (("label", "route"), *((c, c) for c in ("commodity", "origin", "destination"))):
                columns[title] = [described[column][row] for row in order[places].tolist()]
            yield Table({**columns, "used": used[places].tolist()})
        if len(model.plants) and (used := in_making * model._batches.resources[:, resource]).any():
            yield Gap()
            yield Paragraph(f"Plants that use {name}")
            columns = {title: model.plants[title][used > 0].tolist() for title in ("node", "recipe")}
            yield Table({**columns, "used": used[used > 0].tolist()})


def _parallel_steps(model: Model) -> set[tuple[str, str]]:
    """The nodes from and to which more than one link leads."""
    index, nodes, back = model._index, model.nodes["node"], ~model.links["directed"]
    tails = np.concatenate([index.link_from, index.link_to[back]], dtype=np.int64)
    steps = np.sort(tails * len(nodes) + np.concatenate([index.link_to, index.link_from[back]]))
    tail, head = np.divmod(steps[1:][steps[1:] == steps[:-1]], len(nodes))
    return set(zip(nodes[tail], nodes[head], strict=True))


def _via(links: Sequence[str]) -> str:
    return f" via {', '.join(links)}" if links else ""


def route_notes(
    model: Model, routes: Sequence[Row], route_links: Iterable[pa.Table], with_modes: bool = True
) -> list[str]:
    """The words to follow the path of each of `routes`, which are shown together. Most need none.

    Without `with_modes` they leave modes and methods to the caller.
    """
    steps = _steps(routes, route_links)
    parallel = _parallel_steps(model) | _seen_parallel(steps)

    def link(step: Row) -> str:
        return f"{step['link']} {step['mode']}" if with_modes and step["mode"] != "default" else step["link"]

    notes = [_via([link(step) for step in own if (step["from_node"], step["to_node"]) in parallel]) for own in steps]
    alike = defaultdict(list)
    for at, (route, said) in enumerate(zip(routes, notes, strict=True)):
        alike[route["commodity"], route["path"], said].append(at)
    for group in (group for group in alike.values() if len(group) > 1):
        methods = [[*dict.fromkeys((step["mode"], step["method"]) for step in steps[at])] for at in group]
        for at, own in zip(group, methods, strict=True):
            differing = [leg for leg in own if not all(leg in other for other in methods)]
            if with_modes and differing:
                notes[at] += " by " + ", ".join(f"{mode} method {method}" for mode, method in differing)
            if methods.count(own) > 1:  # one draws on a supply, or the steps were not kept
                notes[at] += f", label {routes[at]['route']}"
    return notes


def _steps(routes: Sequence[Row], route_links: Iterable[pa.Table]) -> list[list[Row]]:
    labels = [route["route"] for route in routes]
    found: dict[str, dict[int, Row]] = defaultdict(dict)
    for table in route_links if labels else ():
        for step in table.filter(pc.is_in(table["route"], texts(labels))).to_pylist():
            found[step["route"]][step["step"]] = step
    return [list(found[label].values()) for label in labels]


def _seen_parallel(steps: Iterable[Iterable[Row]]) -> set[tuple[str, str]]:
    """A study's edits may add links that its model lacks."""
    links = defaultdict(set)
    for own in steps:
        for step in own:
            links[step["from_node"], step["to_node"]].add(step["link"])
    return {ends for ends, taken in links.items() if len(taken) > 1}
