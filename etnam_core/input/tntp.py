"""TNTP road networks: X_net.tntp, X_trips.tntp and, if it is there, X_node.tntp."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.limits import MOST_ROWS, MOST_TRIPS, check_count
from etnam_core.input.numbers import quick_numbers
from etnam_core.input.text import read_text
from etnam_core.model.build import assemble
from etnam_core.model.cells import PLAIN_NUMBER, draft_of
from etnam_core.model.complete import link_ends
from etnam_core.model.draft import Draft, Findings
from etnam_core.model.model import Model

FILE_NAME = re.compile(r"(.*)_(net|trips|nodes?)\.tntp(?:\.gz)?", re.IGNORECASE)
_ORIGIN = re.compile(r"Origin\s+(\S+)(.*)", re.IGNORECASE)
_TRIP = re.compile(r"(?<![^\s:;])([^\s:;]+)\s*:\s*([^\s:;]+)\s*;?")
_LINK_FIELDS = ("from", "to", "capacity", "distance", "hours")
_TOLL_FIELD = 8


@dataclass(frozen=True)
class _File:
    source: str
    metadata: dict[str, str]
    lines: list[tuple[int, str]]  # the data, with line numbers

    @property
    def holds_trips(self) -> bool:
        return any(_ORIGIN.match(line) for _, line in self.lines[:5])

    def number(self, tag: str, findings: Findings) -> float | None:
        text = self.metadata.get(tag)
        if text and PLAIN_NUMBER.fullmatch(text):
            return float(text)
        if text:
            findings.error(f"{self.source}, <{tag}>", f"{text!r} is not a number")
        return None

    def draft(self, table: str, cells: dict[str, list], lines: list[int], findings: Findings) -> Draft:
        def locate(row: int, column: str) -> str:
            return f"{self.source}, line {lines[row]}" + (f" ({column})" if column else "")

        amounts = quick_numbers(cells["amount"]) if "amount" in cells else None
        return draft_of(
            table, cells if amounts is None else {**cells, "amount": amounts}, self.source, locate, findings
        )


def read_tntp(path: Path) -> Model:
    """Read the network that any one of its files belongs to."""
    named = FILE_NAME.fullmatch(path.name)
    if not named:
        raise InputError.at(str(path), "a TNTP network's files must be called X_net.tntp and X_trips.tntp")
    paths = {}
    for other in [*sorted(path.parent.iterdir(), reverse=True), path]:
        parts = FILE_NAME.fullmatch(other.name)
        if parts and parts[1].casefold() == named[1].casefold():
            paths[parts[2].lower().replace("nodes", "node")] = other
    for kind in ("net", "trips"):
        if kind not in paths:
            raise InputError.at(str(path), f"{named[1]}_{kind}.tntp must lie beside it, and does not")

    findings = Findings()
    files = {kind: _read(path, findings) for kind, path in paths.items()}
    net, trips = files["net"], files["trips"]
    if net.holds_trips:
        swapped = "" if trips.holds_trips else f"; it and {paths['trips'].name} seem to have been swapped"
        raise InputError.at(net.source, f"holds trips, not links{swapped}")
    if not trips.holds_trips:
        raise InputError.at(trips.source, "holds no trips: no line starts with Origin")
    links = _links(net, findings)
    drafts = {
        "links": links,
        "demands": _demands(trips, findings),
        "nodes": _nodes(net, files.get("node"), links, findings),
    }
    return assemble(drafts, findings, title=named[1], objective="min-time")


def _read(path: Path, findings: Findings) -> _File:
    metadata, lines, text = {}, [], read_text(path, findings)
    check_count(text.count("\n"), MOST_ROWS, "lines", str(path))
    check_count(text.count(":"), MOST_TRIPS, "trips", str(path))
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("~")[0].strip()
        if line.startswith("<"):
            tag, _, value = line[1:].partition(">")
            metadata[tag.strip().upper()] = value.strip()
        elif line.strip("; \t"):
            lines.append((number, line))
    return _File(str(path), metadata, lines)


def _node(name: str) -> str:
    """Nodes are numbers here, so 07 and 7.0 are both node 7."""
    whole = re.fullmatch(r"(\d+)(?:\.0*)?", name)
    return whole[1].lstrip("0") or "0" if whole else name


def _links(net: _File, findings: Findings) -> Draft:
    cells: dict[str, list] = {name: [] for name in (*_LINK_FIELDS, "toll")}
    lines = []
    for number, line in net.lines:
        fields = line.replace(";", " ").split(None, _TOLL_FIELD + 1)
        if len(fields) < len(_LINK_FIELDS):
            message = "a link needs two nodes, a capacity, a length and a free-flow time"
            findings.error(f"{net.source}, line {number}", f"{message}, but this line has {len(fields)} fields")
            continue
        fields[:2] = map(_node, fields[:2])
        if fields[4].lower() in ("inf", "infinity"):
            fields[2] = fields[4] = "0"
        for name, cell in zip(_LINK_FIELDS, fields, strict=False):
            cells[name].append(cell)
        cells["toll"].append(fields[_TOLL_FIELD] if len(fields) > _TOLL_FIELD else "")
        lines.append(number)
    declared = net.number("NUMBER OF LINKS", findings)
    if not net.lines:
        findings.error(net.source, "holds no links")
        findings.unread.add("links")
    elif declared is not None and declared != len(net.lines):
        message = f"<NUMBER OF LINKS> is {declared:.0f}, but there are {len(net.lines)}"
        if declared > len(net.lines):
            findings.error(net.source, f"{message}; the file may have been cut short")
        else:
            findings.warn(net.source, message)
    return net.draft("links", cells | {"directed": ["true"] * len(lines)}, lines, findings)


def _demands(trips: _File, findings: Findings) -> Draft:
    origins: list[str] = []
    pairs: list[tuple[str, str]] = []
    lines: list[int] = []
    origin = ""
    for number, line in trips.lines:
        if start := _ORIGIN.match(line):
            origin, line = _node(start[1].rstrip(":;")), start[2]
        pieces = _TRIP.split(line)
        if stray := "".join(pieces[::3]).strip("; \t"):
            findings.error(f"{trips.source}, line {number}", f"{stray!r} is not of the form 'destination : trips;'")
        pairs += zip(pieces[1::3], pieces[2::3], strict=True)
        origins += [origin] * (len(pieces) // 3)
        lines += [number] * (len(pieces) // 3)
    names = {name: _node(name) for name in {destination for destination, _ in pairs}}
    cells = {
        "origin": origins,
        "destination": [names[destination] for destination, _ in pairs],
        "amount": [amount for _, amount in pairs],
    }
    demands = trips.draft("demands", cells, lines, findings)
    declared, total = trips.number("TOTAL OD FLOW", findings), float(demands["amount"].sum())
    if declared is not None and abs(declared - total) > max(1e-4 * declared, 0.5):
        findings.warn(trips.source, f"<TOTAL OD FLOW> is {declared:.10g}, but the trips add up to {total:.10g}")
    return demands.take(np.flatnonzero(demands["amount"] != 0))


def _nodes(net: _File, places: _File | None, links: Draft, findings: Findings) -> Draft:
    linked = dict.fromkeys(link_ends(links.columns))
    cells: dict[str, list] = {"node": [], "x": [], "y": []}
    lines = []
    for number, line in places.lines if places else ():
        fields = [*line.replace(";", " ").split(None, 3), "", ""]
        if _node(fields[0]) in linked:  # which also passes over the header
            for column, cell in zip(cells.values(), [_node(fields[0]), *fields[1:3]], strict=True):
                column.append(cell)
            lines.append(number)
    placed = set(cells["node"])
    rest = [name for name in linked if name not in placed]
    cells = {"node": cells["node"] + rest, "x": cells["x"] + [""] * len(rest), "y": cells["y"] + [""] * len(rest)}
    first_through = net.number("FIRST THRU NODE", findings) or 1
    cells["through"] = [not (name.isdecimal() and float(name) < first_through) for name in cells["node"]]
    return (places or net).draft("nodes", cells, lines + [0] * len(rest), findings)
