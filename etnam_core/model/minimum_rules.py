"""The rules on minimums: each fits its limit, and no plan can meet one by driving in circles."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from etnam_core.model.contents import Contents
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.index import index_of
from etnam_core.model.needs import WITH_MINIMUM
from etnam_core.model.periods import offered, rows_named, scheduled
from etnam_core.model.schema import KEYS

_MOST_NODES_NAMED = 8


def check_minimums(model: Contents, drafts: Mapping[str, Draft], edited: bool, findings: Findings) -> None:
    """The model is valid but for this. `drafts` place its rows.

    An edit may cut a capacity to below its minimum, as when a study closes a road. That run is then infeasible.
    """
    least = {
        table: scheduled(model, table, "minimum")
        for table in WITH_MINIMUM
        if getattr(model, table)["minimum"].any() or f"{table}.minimum" in model.schedule["change"]
    }
    for table in () if edited else least:
        _check_within_limit(model, table, least[table], _placed(model, drafts, table), findings)
    on_network = [table for table in ("links", "nodes", "shared_limits") if table in least]
    if not on_network:
        return
    circuits = _Circuits(model)
    for table in on_network:
        rows, places = np.flatnonzero(least[table].any(axis=0)), _placed(model, drafts, table)
        through = circuits.links_through(table)
        explain = partial(circuits.explain, table, through)
        findings.error_rows(places, rows[through[rows] >= 0], "minimum", explain)
        if table == "nodes" and model.capacity_unit == "vehicles":
            _check_vehicles(model, rows, places, findings)


def _placed(model: Contents, drafts: Mapping[str, Draft], table: str) -> Draft:
    """The table with each minimum placed where it was given, which may be the schedule."""
    columns, schedule = getattr(model, table).columns, model.schedule

    def locate(row: int, column: str) -> str:
        if columns["minimum"][row] == 0:
            named = rows_named(table, columns)
            for change in np.flatnonzero(schedule["change"] == f"{table}.minimum")[::-1].tolist():
                if row in named.get(schedule["name"][change], ()):
                    return drafts["schedule"].locate(change, "")
        return drafts[table].locate(row, column)

    return Draft(table, columns, drafts[table].source, locate)


def _check_within_limit(model: Contents, table: str, least: np.ndarray, places: Draft, findings: Findings) -> None:
    limit = "amount" if table in ("supplies", "demands") else "capacity"
    most = scheduled(model, table, limit)
    counts = offered(model) if table == "supplies" else np.ones(least.shape, bool)
    is_above = (least > most) & counts
    always = (is_above == counts).all(axis=0)

    def above(row: int) -> str:
        period = int(is_above[:, row].argmax())
        when = "" if always[row] else f" in period {model.periods[period]}"
        fault = f"the minimum of {least[period, row]:.12g} is above the {limit} of {most[period, row]:.12g}{when}"
        return f"{fault}, so no plan can meet it; lower the one or raise the other"

    findings.error_rows(places, np.flatnonzero(always), "minimum", above)
    if table != "demands":  # whose minimum gives way to a smaller amount
        findings.warn_rows(places, np.flatnonzero(is_above.any(axis=0) & ~always), "minimum", above)


def _check_vehicles(model: Contents, rows: np.ndarray, places: Draft, findings: Findings) -> None:
    index = index_of(model)
    modes = index.node_mode[rows]
    message = "a node's minimum is in vehicles, so give the node the mode whose vehicles it counts, under mode in nodes"
    findings.error_rows(places, rows[modes < 0], "minimum", message)
    payloads = np.append(model.payloads["payload"], np.nan)[index.payload_row]
    differs = np.fmax.reduce(payloads, axis=2) > np.fmin.reduce(payloads, axis=2)  # [commodity, mode]

    def explain(row: int) -> str:
        commodity = model.commodities["commodity"][differs[:, index.node_mode[row]].argmax()]
        return (
            f"a node's minimum in vehicles needs one payload for each commodity, but the methods of {commodity!r} on "
            f"mode {model.nodes['mode'][row]!r} have several; put the minimum on its links, as a shared limit"
        )

    findings.error_rows(places, rows[(modes >= 0) & differs.any(axis=0)[modes]], "minimum", explain)


class _Circuits:
    """Of the links with no transit. Closed ones count, since an edit or the schedule may open them."""

    def __init__(self, model: Contents) -> None:
        from scipy.sparse import csr_array  # slow to load
        from scipy.sparse.csgraph import connected_components

        index, quick = index_of(model), model.links["transit"] == 0
        self._model, self._tail, self._head = model, index.link_from, index.link_to
        back = quick & ~model.links["directed"]
        ends = np.append(self._tail[quick], self._head[back]), np.append(self._head[quick], self._tail[back])
        self._graph = csr_array((np.ones(len(ends[0])), ends), shape=(len(model.nodes),) * 2)
        part = connected_components(self._graph, connection="strong")[1]
        self._links = np.flatnonzero(quick & (part[self._tail] == part[self._head]))

    def links_through(self, table: str) -> np.ndarray:
        """[row] a link of its own that lies on a circuit, or -1."""
        model, links = self._model, self._links[::-1]
        found = np.full(len(getattr(model, table)), -1)
        if table == "links":
            found[links] = links
        elif table == "nodes":
            found[self._tail[links]] = found[self._head[links]] = links
        else:
            listing = dict(zip(model.links["shared_limits"][links], links, strict=True))
            by_limit = {name: link for cell, link in listing.items() for name in cell.split("|")}
            found[:] = [by_limit.get(name, -1) for name in model.shared_limits["limit"]]
        return found

    def explain(self, table: str, through: np.ndarray, row: int) -> str:
        model, link = self._model, through[row]
        own = f"link {model.links['id'][link]!r}"
        subject = own if table == "links" else f"{own} of {getattr(model, table)[KEYS[table][0]][row]!r}"
        if model.links["directed"][link]:
            fault, advice = f"lies on the circuit {self._around(link)}", "remove a link of the circuit"
        else:
            fault, advice = "is two-way", "make it one-way, with true under directed"
        advice += ", give it a transit" * bool(model.periods)
        return (
            f"{subject} {fault}, so a plan could meet the minimum by driving in circles; {advice}, "
            "or put the minimum on a supply or a demand"
        )

    def _around(self, link: int) -> str:
        from scipy.sparse.csgraph import breadth_first_order

        before = breadth_first_order(self._graph, self._head[link])[1]
        nodes = [self._tail[link]]
        while nodes[-1] != self._head[link]:
            nodes.append(before[nodes[-1]])
        names = self._model.nodes["node"][[self._tail[link], *reversed(nodes)]].tolist()
        return " > ".join(names if len(names) <= _MOST_NODES_NAMED else [*names[:4], "...", *names[-2:]])
