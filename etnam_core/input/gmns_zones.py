"""A GMNS network's centroids, and its demand between zones as pairs of nodes."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from etnam_core.input.gmns_tables import as_in, listed, whole_id
from etnam_core.model import Column, Draft, Findings, draft_of, typed_column


@dataclass(frozen=True)
class Demand:
    pairs: Draft | None = None
    added: dict[str, list[str]] = field(default_factory=dict)  # each new centroid, and the nodes of its zone
    assumptions: list[str] = field(default_factory=list)


def centroids_of(nodes: Draft, findings: Findings) -> np.ndarray:
    marked = typed_column(Column("is_centroid", False), nodes["is_centroid"], nodes, findings)
    return marked | np.array(["centroid" in kind.casefold() for kind in nodes["node_type"]], bool)


def demand_of(table: Draft, nodes: Draft, centroids: np.ndarray, linked: set[str], findings: Findings) -> Demand:
    if not len(table):
        return Demand()
    kind = "node" if all(table["o_node_id"]) and all(table["d_node_id"]) else "zone"
    columns = {"origin": f"o_{kind}_id", "destination": f"d_{kind}_id", "amount": "volume"}
    if not (any(table[columns["origin"]]) and any(table[columns["destination"]])) or np.isnan(table["volume"]).all():
        findings.error(table.source, "needs o_zone_id, d_zone_id and volume; rename its columns, or move the file away")
        return Demand()
    findings.error_rows(table, np.flatnonzero(np.isnan(table["volume"])), "volume", "is blank, and needs a number")
    table = table.take(np.flatnonzero(table["volume"] != 0))
    assumptions = ["each volume of demand is the cars of one period, all of one commodity"]
    added: dict[str, list[str]] = {}
    if kind == "node":
        cells = {end: as_in(table[columns[end]], linked) for end in ("origin", "destination")}
    else:
        members = _members(nodes, centroids, linked)
        zones = {end: [whole_id(zone) for zone in table[columns[end]]] for end in ("origin", "destination")}
        for end, names in zones.items():
            _check_zones(table, columns[end], names, members, findings)
        findings.raise_errors()
        used, marked = (
            {zone: members[zone] for names in zones.values() for zone in names},
            set(nodes["node_id"][centroids]),
        )
        for zone, own in used.items():
            if len(own) > 1 and own[0] in marked:
                findings.error(nodes.source, f"zone {zone!r} has the centroids {listed(own)}; it can have only one")
        places = {zone: own[0] if len(own) == 1 else _new_name(zone, linked) for zone, own in used.items()}
        added = {places[zone]: own for zone, own in used.items() if len(own) > 1}
        cells = {end: np.array([places[zone] for zone in names], object) for end, names in zones.items()}
        if count := len(set(places.values()) - marked - added.keys()):
            assumptions.append(
                f"{count:,} of {len(used):,} zones have no node of type centroid: each stands at its only node, or "
                "at the one with its id, which routes may pass"
            )
        if added:
            assumptions.append(
                f"{len(added):,} of {len(used):,} zones have several nodes: each gets a centroid such as "
                f"{next(iter(added))!r}, joined to them by links of no length and no limit"
            )
    pairs = draft_of(
        "demands",
        {**cells, "amount": table["volume"]},
        table.source,
        lambda row, name: table.locate(row, columns.get(name, name)),
        findings,
    )
    return Demand(pairs, added, assumptions)


def _members(nodes: Draft, centroids: np.ndarray, linked: set[str]) -> dict[str, list[str]]:
    """Where each zone's trips start and end: its centroid, else its node of the same id, else all of its nodes."""
    marked, others = defaultdict(list), defaultdict(list)
    for node, zone, centroid in zip(nodes["node_id"], map(whole_id, nodes["zone_id"]), centroids, strict=True):
        if centroid:
            marked[zone or whole_id(node)].append(node)
        elif zone and node in linked:
            others[zone].append(node)
    return {zone: [node for node in own if whole_id(node) == zone] or own for zone, own in others.items()} | marked


def _check_zones(
    table: Draft, column: str, zones: list[str], members: dict[str, list[str]], findings: Findings
) -> None:
    first_rows = {zone: row for row, zone in reversed(list(enumerate(zones))) if zone not in members}
    findings.error_rows(
        table, sorted(first_rows.values()), column, lambda row: f"no node on a link has the zone_id {zones[row]!r}"
    )


def _new_name(zone: str, taken: set[str]) -> str:
    name = f"zone {zone}"
    while name in taken:
        name += "'"
    return name
