"""A TNTP road network: a file of links, one of trips and perhaps one of nodes, paired by name or else by content."""

import re
from pathlib import Path

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.limits import MOST_TRIPS, check_count
from etnam_core.input.tables.files import files_in
from etnam_core.input.text import read_text
from etnam_core.input.tntp.file import ORIGIN, USED, TntpFile, fields_of, find_header, link_columns, node_name, parse
from etnam_core.model import PLAIN_NUMBER, Draft, Findings, Model, assemble, link_ends

_TRIP = re.compile(r"(?<![^\s:;])([^\s:;]+)\s*:\s*([^\s:;]+)\s*;?")
_Y_FIRST = re.compile(r"\W*node\S*\s+(?:y|lat)\S*\s+(?:x|lon|lng)", re.IGNORECASE)
_CUT_SHORT = "the file may have been cut short. If it is whole, write"
FILE_NAME = re.compile(r"(.*)_(net|trips|nodes?)\.tntp(?:\.gz)?", re.IGNORECASE)
_SUFFIXES = (".tntp", ".txt", ".dat")
_KIND_WORDS = {"net", "network", "links", "trips", "trip", "od", "demand", "demands", "node", "nodes"}
_HOLDS = {"net": "links", "trips": "trips"}
_SAMPLE = 1 << 16


def read_tntp(path: Path) -> Model:
    """Read the network that any one of its files belongs to."""
    findings = Findings()
    title, paths = network_files(path, findings)
    files = {kind: _read(path, findings) for kind, path in paths.items()}
    net, trips = files["net"], files["trips"]
    if net.holds_trips:
        swapped = "" if trips.holds_trips else f"; it and {paths['trips'].name} seem to have been swapped"
        raise InputError.at(net.source, f"holds trips, not links{swapped}")
    if not trips.holds_trips:
        raise InputError.at(trips.source, "holds no trips: no line starts with Origin")
    named = {parts[1].casefold() if (parts := FILE_NAME.fullmatch(paths[kind].name)) else kind for kind in paths}
    if len(named) > 1:
        _check_zones(net, trips, findings)
    links = _links(net, findings)
    drafts = {
        "links": links,
        "demands": _demands(trips, findings),
        "nodes": _nodes(net, files.get("node"), links, findings),
    }
    return assemble(drafts, findings, title=title, objective="min-time")


def _read(path: Path, findings: Findings) -> TntpFile:
    text = read_text(path, findings)
    check_count(text.count("\n"), MOST_TRIPS, "lines", str(path))
    check_count(text.count(":"), MOST_TRIPS, "trips", str(path))
    file = parse(text, str(path))
    if lines := file.commented_out:
        more = f", as are {len(lines) - 1:,} more" if len(lines) > 1 else ""
        findings.warn(f"{path}, line {lines[0]}", f"the line of data behind ~ is left out{more}; delete it, or the ~")
    return file


def _check_zones(net: TntpFile, trips: TntpFile, findings: Findings) -> None:
    """Files that were not paired by their names must at least agree."""
    ours, theirs = (file.number("NUMBER OF ZONES", findings) for file in (net, trips))
    if ours is not None and theirs is not None and ours != theirs:
        message = f"has {ours:.0f} zones and {trips.source} has {theirs:.0f}, so they are not of one network"
        raise InputError.at(net.source, message)


def _links(net: TntpFile, findings: Findings) -> Draft:
    positions, rows = link_columns(net, findings)
    needed = max(at for name, at in positions.items() if name != "toll") + 1
    cells: dict[str, list] = {name: [] for name in USED}
    lines = []
    for number, fields in rows:
        if len(fields) < needed:
            message = "a link needs " + ", ".join(USED[name] for name in positions if name != "toll")
            findings.error(f"{net.source}, line {number}", f"{message}, but this line has {len(fields)} fields")
            continue
        link = {name: fields[at] for name, at in positions.items() if at < len(fields)}
        link["from"], link["to"] = node_name(link["from"]), node_name(link["to"])
        if link["hours"].lower() in ("inf", "infinity"):
            link["capacity"], link["hours"] = "0", "inf"
        elif link["hours"].lower() in ("nan", "na", "null"):
            link["hours"] = ""
        for name, column in cells.items():
            column.append(link.get(name, ""))
        lines.append(number)
    declared = net.number("NUMBER OF LINKS", findings)
    if not rows:
        findings.error(net.source, "holds no links")
        findings.unread.add("links")
    elif declared is not None and declared != len(rows):
        message = f"<NUMBER OF LINKS> is {declared:.0f}, but there are {len(rows)}"
        if declared > len(rows) + len(net.commented_out):
            findings.error(net.source, f"{message}; {_CUT_SHORT} <NUMBER OF LINKS> {len(rows)}")
        else:
            findings.warn(net.source, message)
    return net.draft("links", cells | {"directed": ["true"] * len(lines)}, lines, findings)


def _demands(trips: TntpFile, findings: Findings) -> Draft:
    origins: list[str] = []
    pairs: list[tuple[str, str]] = []
    lines: list[int] = []
    origin = ""
    for number, line in trips.lines:
        if start := ORIGIN.match(line):
            origin, line = node_name(start[1].rstrip(":;")), start[2]
        pieces = _TRIP.split(line)
        if extra := "".join(pieces[::3]).strip("; \t"):
            findings.error(f"{trips.source}, line {number}", f"{extra!r} is not of the form 'destination : trips;'")
        pairs += zip(pieces[1::3], pieces[2::3], strict=True)
        origins += [origin] * (len(pieces) // 3)
        lines += [number] * (len(pieces) // 3)
    names = {name: node_name(name) for name in {destination for destination, _ in pairs}}
    cells = {
        "origin": origins,
        "destination": [names[destination] for destination, _ in pairs],
        "amount": [amount for _, amount in pairs],
    }
    demands = trips.draft("demands", cells, lines, findings)
    declared, total = trips.number("TOTAL OD FLOW", findings), float(demands["amount"].sum())
    if declared is not None and abs(declared - total) > max(1e-4 * declared, 0.5):
        message = f"<TOTAL OD FLOW> is {declared:.10g}, but the trips add up to {total:.10g}"
        zones = trips.number("NUMBER OF ZONES", findings)
        if total > declared or trips.commented_out or (zones and len(pairs) >= zones**2):  # no trip is lost
            findings.warn(trips.source, message)
        elif not findings.errors:
            findings.error(trips.source, f"{message}; {_CUT_SHORT} <TOTAL OD FLOW> {total:.10g}")
    return demands.take(np.flatnonzero(demands["amount"] != 0))


def _nodes(net: TntpFile, places: TntpFile | None, links: Draft, findings: Findings) -> Draft:
    linked = dict.fromkeys(link_ends(links.columns))
    cells: dict[str, list] = {"node": [], "x": [], "y": []}
    lines = []
    y_first = places and any(_Y_FIRST.match(line) for _, line in [*places.comments, *places.lines[:1]])
    for number, line in places.lines if places else ():
        fields = [*fields_of(line), "", ""]
        if y_first:
            fields[1], fields[2] = fields[2], fields[1]
        if node_name(fields[0]) in linked:  # which also passes over the header
            for column, cell in zip(cells.values(), [node_name(fields[0]), *fields[1:3]], strict=True):
                column.append(cell)
            lines.append(number)
    placed = set(cells["node"])
    rest = [name for name in linked if name not in placed]
    cells = {"node": cells["node"] + rest, "x": cells["x"] + [""] * len(rest), "y": cells["y"] + [""] * len(rest)}
    first_through = net.number("FIRST THRU NODE", findings) or 1
    cells["through"] = [not (name.isdecimal() and float(name) < first_through) for name in cells["node"]]
    return (places or net).draft("nodes", cells, lines + [0] * len(rest), findings)


def is_tntp(path: Path) -> bool:
    return _plain(path).suffix.lower() == ".tntp"


def networks_in(folder: Path) -> list[Path]:
    """The files that hold links, whatever their names."""
    return [path for path, kind in _kinds(folder).items() if kind == "net"]


def network_files(path: Path, findings: Findings) -> tuple[str, dict[str, Path]]:
    """The title of the network that `path` belongs to, and its `net`, `trips` and perhaps `node` file."""
    paths = {}
    if named := FILE_NAME.fullmatch(path.name):
        for other in [*sorted(path.parent.iterdir(), reverse=True), path]:
            parts = FILE_NAME.fullmatch(other.name)
            if parts and parts[1].casefold() == named[1].casefold():
                paths[parts[2].lower().replace("nodes", "node")] = other
        if paths.keys() >= _HOLDS.keys():
            return named[1], paths

    kinds = _kinds(path.parent, path)
    if kinds[path] not in _HOLDS:
        raise InputError.at(str(path), "holds neither links nor trips; give the TNTP file with the links")
    wanted = "trips" if kinds[path] == "net" else "net"
    partners = _partners(path, wanted, kinds)
    if not partners:
        usual = f"{named[1]}_{wanted}.tntp" if named else f"a TNTP file with its {_HOLDS[wanted]}"
        raise InputError.at(str(path), f"{usual} must lie beside it, and does not")
    if len(partners) > 1:
        listed = ", ".join(partner.name for partner in partners)
        advice = "give the one that you mean, or call the two X_net.tntp and X_trips.tntp"
        raise InputError.at(str(path), f"its {_HOLDS[wanted]} could be in any of {listed}; {advice}")
    if not _alike(path, partners[0]):
        findings.warn(str(path), f"its {_HOLDS[wanted]} are taken from {partners[0].name}, though the names differ")
    paths = {kinds[path]: path, wanted: partners[0]}
    places = [other for other in _partners(paths["net"], "node", kinds) if _alike(paths["net"], other)]
    if len(places) == 1:
        paths["node"] = places[0]
    return "_".join(_words(paths["net"])) or _plain(paths["net"]).stem, paths


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _words(path: Path) -> list[str]:
    """Those of its name that tell one network from another."""
    return [word for word in re.findall(r"[^\W_]+", _plain(path).stem) if word.casefold() not in _KIND_WORDS]


def _key(path: Path) -> set[str]:
    return set(map(str.casefold, _words(path)))


def _alike(one: Path, other: Path) -> bool:
    return _key(one) <= _key(other) or _key(other) <= _key(one)


def _partners(path: Path, wanted: str, kinds: dict[Path, str]) -> list[Path]:
    """The files of the wanted kind whose names fit best, without those that are named for another network."""
    files = [other for other, kind in kinds.items() if kind == wanted]
    taken = [_key(other) for other, kind in kinds.items() if kind == kinds[path]]
    same = [other for other in files if _key(other) == _key(path)]
    return same or [other for other in files if _key(other) <= _key(path) or _key(other) not in taken]


def _kinds(folder: Path, given: Path | None = None) -> dict[Path, str]:
    suffixes = (*_SUFFIXES, _plain(given).suffix.lower()) if given else _SUFFIXES
    kinds = {given: _kind(given, True)} if given else {}
    for path in files_in(folder):
        if path != given and _plain(path).suffix.lower() in suffixes and path.is_file():
            try:
                kinds[path] = _kind(path, is_tntp(path))
            except (InputError, OSError):
                if is_tntp(path):  # it may be the partner
                    raise
    return kinds


def _kind(path: Path, surely_tntp: bool) -> str:
    """`net`, `trips`, `node`, or nothing for any other file, such as one of flows."""
    file = parse(read_text(path, Findings())[:_SAMPLE], str(path))
    if not file.lines or not (surely_tntp or "END OF METADATA" in file.metadata):
        return ""
    if file.holds_trips:
        return "trips"
    header, _ = find_header(file)
    if header and "hours" in header.meanings and "volume" not in map(str.casefold, header.names):
        return "net"
    first, second = fields_of(file.lines[0][1]), fields_of(file.lines[:2][-1][1])
    if len(second) >= 5 and all(map(PLAIN_NUMBER.fullmatch, second[:4])):
        return "net"
    return "node" if len(second) == 3 and ("node" in path.name.lower() or "node" in first[0].lower()) else ""
