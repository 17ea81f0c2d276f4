"""What the geometry of `links` and `nodes` adds to a model: its CRS, lines, coordinates, ends and distances."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis.crs import (
    DRAWING_ERROR,
    LONGITUDE_LATITUDE,
    could_be_degrees,
    extent,
    in_space,
    is_geographic,
    lengths,
    off_the_earth,
    transformed,
)
from etnam_core.input.gis.degrees import check_degrees, with_axes
from etnam_core.input.grid import Grid, Shapes
from etnam_core.input.units import METRES, unit_of
from etnam_core.model import (
    Draft,
    Findings,
    Geometry,
    Lines,
    Model,
    as_text,
    by_row,
    column_key,
    filled,
    is_blank,
    link_ends,
    stacked,
    text_array,
)

_FAR, _FAR_SHARE = 100.0, 0.5  # a line that stops so many metres and this share of its length from its node
# 1 is one-way as drawn, -1 the other way, and 0 both ways.
_ONEWAY = dict.fromkeys(("", "no", "false", "0", "0.0", "alternating", "reversible"), 0)
_ONEWAY |= dict.fromkeys(("yes", "true", "1", "1.0"), 1) | dict.fromkeys(("-1", "-1.0", "reverse"), -1)
_GEOFABRIK = {"b": 0, "f": 1, "t": -1}


class GisNetwork:
    """Follows the reading of one model: `prepared` for each grid, then `locate`, `located` and `attached`."""

    def __init__(
        self, settings: Mapping[str, Any], settings_home: str, findings: Findings, reads_degrees: bool
    ) -> None:
        self._settings, self._home, self._findings = settings, settings_home, findings
        self._advice = f'name it in {settings_home}, as in crs = "EPSG:32633"'
        self._shapes: dict[str, Shapes] = {}
        self._crs: str | None = settings.get("crs")
        self._lines: Lines | None = None
        self._located: dict[str, Draft] = {}
        self._pieces: dict[str, list[tuple[str, float]]] = {}  # of each line that was cut: their ids and shares
        self._has_distances = self._took_stated_crs = self._in_degrees = False
        self._reads_degrees = reads_degrees  # or else they are labels, which are part of a stored run's id

    def prepared(self, table: str, grid: Grid) -> Grid:
        """With the CRS settled, and the lines measured if that was asked for. Raises InputError."""
        unit = self._settings.get("distance_from_lines") if table == "links" else None
        if unit and not (grid.shapes and len(grid.shapes.lines.points)):
            raise InputError.at(grid.source, "has no lines, so distance_from_lines has nothing to measure")
        grid = with_osm_columns(table, grid, self._settings.get("labels", ()))
        grid = without_false_zeros(table, grid, self._settings, self._home)
        if table == "nodes" and self._reads_degrees and not grid.shapes:
            grid = with_axes(grid)
            self._in_degrees = bool(grid.typed)
        if grid.shapes is None:
            return grid
        shapes = self._with_crs(grid.shapes, grid)
        self._has_distances |= "distance" in grid.header and not all(map(is_blank, grid["distance"]))
        if unit and shapes.crs is None:
            raise InputError.at(grid.source, f"has no CRS, so its lines cannot be measured in {unit}; {self._advice}")
        if unit and (own := unit_of(self._settings.get("distance_unit", "")).above.get("length", unit)) != unit:
            raise InputError.at(self._home, f"distance_unit is {own}, but distance_from_lines is {unit}")
        if unit:
            measured = np.where(shapes.lines.counts, lengths(shapes.lines, shapes.crs, shapes.after_gap), np.nan)
            # To the millimetre, since the last digits differ between machines and would change the run ids.
            shapes = replace(shapes, lengths=measured.round(3) / METRES[unit], length_unit=unit)
        self._shapes[table] = shapes
        return replace(grid, shapes=shapes)

    def _with_crs(self, shapes: Shapes, grid: Grid) -> Shapes:
        points, stated = shapes.lines.points, self._settings.get("crs")
        crs = shapes.crs or stated
        if crs and could_be_degrees(points) and not is_geographic(crs) and (crs := stated) is None:
            doubt = f"its coordinates look like degrees, but its CRS is a flat map's: {extent(points, shapes.crs)}"
            raise InputError.at(grid.source, f'{doubt}. If they are degrees, put crs = "EPSG:4326" in {self._home}')
        if crs and shapes.by_default and off_the_earth(points, crs).any():
            crs = stated or (crs if _is_latitude_first(points) else None)
            if crs is None:
                doubt = "its coordinates are not longitude and latitude, and it names no CRS"
                self._findings.warn(grid.source, f"{doubt}; {self._advice}")
        self._check_on_earth(points, crs, grid.places, shapes.lines.owners)
        self._took_stated_crs |= crs == stated
        return replace(shapes, crs=crs)

    def locate(self, drafts: Mapping[str, Draft]) -> None:
        """Works out the ends and coordinates that the geometry gives, once links and nodes are read."""
        findings = self._findings
        if self._in_degrees and "nodes" in drafts:
            check_degrees(drafts["nodes"])
            self._crs = self._crs or LONGITUDE_LATITUDE
        if not (self._shapes or self._crs) or "links" not in drafts or "nodes" in findings.unread:
            return
        crs = self._crs = next(filter(None, (*(shapes.crs for shapes in self._shapes.values()), self._crs)), None)
        links = drafts["links"]
        nodes = drafts.get("nodes") or Draft("nodes", filled("nodes", {}), links.source, by_row("nodes"))
        nodes = self._with_points(nodes)
        if (stated := self._settings.get("crs")) not in (None, crs) and not self._took_stated_crs:
            actual = "longitude and latitude" if crs == LONGITUDE_LATITUDE else str(crs)[:40]
            say = findings.error if {"distance_from_lines", "join_within"} & self._settings.keys() else findings.warn
            advice = "remove it, or give the layers that CRS in your GIS"
            say(self._home, f"crs = {stated[:40]!r} has no effect, as the layers are in {actual}; {advice}")
        if self.has_links and len((lines := (shapes := self._shapes["links"]).lines).points):
            measured = links["distance"] == (np.nan if shapes.lengths is None else shapes.lengths)
            unnamed = ((links["from"] == "") | (links["to"] == "")) & (lines.counts > 0)
            _check_gaps(links, shapes, ~unnamed, measured, findings)
            if unnamed.any():
                from etnam_core.input.gis.joining import joined  # slow to load

                network = joined(links, replace(shapes, crs=crs), nodes, self._settings, self._home, findings)
                links, lines, self._pieces = network.links, network.lines, network.pieces
                measured = (measured & ~unnamed)[network.rows]
            nodes, self._lines = with_coordinates(links, lines, nodes, crs, measured, findings)
        self._located = {"links": links, "nodes": nodes}
        findings.tables |= self._located

    def add_lanes(self, drafts: Mapping[str, Draft], lanes: Draft) -> None:
        """Once links and nodes are located. Raises InputError."""
        from etnam_core.input.gis.lanes import with_lanes  # slow to load

        tables = {**drafts, **self._located}
        if "nodes" not in tables:
            raise InputError.at(lanes.source, "needs a table nodes, with each node's group, latitude and longitude")
        links = with_lanes(tables["links"], lanes, tables["nodes"], self._crs, self._settings, self._home)
        self._located["links"] = self._findings.tables["links"] = links
        if self._lines is not None:
            rows = np.arange(len(links))
            self._lines = self._lines.take(np.where(rows < len(self._lines), rows, -1))

    @property
    def has_links(self) -> bool:
        return "links" in self._shapes

    def located(self, drafts: Mapping[str, Draft]) -> dict[str, Draft]:
        """The tables with what `locate` found."""
        if self.has_links and not self._located:  # its ends may be blank for want of the nodes
            self._findings.unread.add("links")
            return {name: draft for name, draft in drafts.items() if name != "links"}
        if self._lines is not None:
            self._offer_lengths(drafts)
        if self._pieces and "tariffs" in drafts:
            self._located["tariffs"] = _shared_out(drafts["tariffs"], self._pieces)
        return {**drafts, **self._located}

    def _with_points(self, nodes: Draft) -> Draft:
        """With `x` and `y` in the model's CRS. A node's point comes before its columns."""
        shapes, rows = self._shapes.get("nodes"), np.arange(len(nodes))
        crs = (shapes.crs if shapes else None) or self._settings.get("crs") or self._crs
        crs = LONGITUDE_LATITUDE if self._in_degrees else crs
        points = np.column_stack([nodes["x"], nodes["y"]])
        if shapes:
            drawn = np.flatnonzero(shapes.lines.counts)
            differ = (np.abs(points[drawn] - shapes.lines.points) > 1e-4 * np.abs(shapes.lines.points)).any(axis=1)
            self._findings.warn_rows(
                nodes, drawn[differ], "", "its x and y are not where its point is; the point is used"
            )
            points[drawn] = shapes.lines.points
        self._check_on_earth(points, crs, nodes, rows)
        known = ~np.isnan(points).any(axis=1)
        self._took_stated_crs |= not shapes and bool(known.any())
        points[known] = transformed(points[known], crs, self._crs)
        return replace(nodes, columns={**nodes.columns, "x": points[:, 0] + 0.0, "y": points[:, 1] + 0.0})

    def _offer_lengths(self, drafts: Mapping[str, Draft]) -> None:
        links, modes = drafts["links"], drafts.get("modes")
        has_speed = modes is not None and (modes["speed"] > 0).any() and np.isnan(links["hours"]).any()
        if not (self._has_distances or links["distance"].any()) and (has_speed or drafts.get("productivities")):
            advice = f'to use the lengths of the lines, name their unit in {self._home}: distance_from_lines = "km"'
            self._findings.error(links.source, f"no link has a distance, by which speeds and rates work; {advice}")

    def attached(self, model: Model) -> Model:
        if self._crs is None and self._lines is None:
            return model
        lines = Lines.empty(len(model.links)) if self._lines is None else self._lines
        return replace(model, _geometry=Geometry.of(self._crs, lines, model.links.columns))

    def _check_on_earth(self, points: np.ndarray, crs: str | None, places: Draft, rows: np.ndarray) -> None:
        if crs and (outside := np.flatnonzero(off_the_earth(points, crs))).size:
            advice = f"if it is in another CRS, {self._advice}"
            if _is_latitude_first(points):
                advice = f"it seems to have latitude before longitude, so swap x and y. Or, {advice}"
            point = "({:.9g}, {:.9g})".format(*points[outside[0]])
            place = places.locate(int(rows[outside[0]]), "")
            raise InputError.at(place, f"{point} is no place in {crs[:40]}; {advice}")


def _is_latitude_first(points: np.ndarray) -> bool:
    return not (np.abs(points) > [90, 180]).any()


def _check_gaps(links: Draft, shapes: Shapes, named: np.ndarray, measured: np.ndarray, findings: Findings) -> None:
    """A line in parts that do not meet is as long as the parts, which will not do if a stretch is missing."""
    lines, broken = shapes.lines, []
    for row in np.intersect1d(lines.owners[shapes.after_gap], np.flatnonzero(named & measured)):
        from scipy.spatial import KDTree  # slow to load

        starts = np.flatnonzero(shapes.after_gap[lines.offsets[row] : lines.offsets[row + 1]])
        ends = in_space(lines[row][[0, -1, *starts, *(starts - 1)]], shapes.crs)
        gaps = np.sort(KDTree(ends).query(ends, [2])[0].ravel())[:-2].sum() / 2  # but for the line's own two ends
        broken += [row] * int(gaps > DRAWING_ERROR * links["distance"][row] * METRES[shapes.length_unit])
    message = "the parts of its line do not meet, so its length is unknown; give its distance, or close the gap"
    findings.error_rows(links, broken, "", message)


def _shared_out(tariffs: Draft, pieces: Mapping[str, list[tuple[str, float]]]) -> Draft:
    """A tariff for a line that was cut is shared by its pieces, like the toll that it replaces."""
    each = [pieces.get(link, [(link, 1.0)]) for link in tariffs["link"]]
    tariffs = tariffs.take(np.repeat(np.arange(len(each)), list(map(len, each))))
    ids, shares = text_array(one[0] for own in each for one in own), [one[1] for own in each for one in own]
    return replace(tariffs, columns={**tariffs.columns, "link": ids, "toll": tariffs["toll"] * shares})


def with_line_columns(grid: Grid, units: dict[str, str]) -> Grid:
    """A layer of links may leave out `from` and `to`, and a blank `distance` may take the length of the line.

    `units` gets the unit of that, to be compared with the other columns'.
    """
    if (shapes := grid.shapes) is None:
        return grid
    absent = [name for name in ("from", "to", "distance")[: 3 if shapes.length_unit else 2] if name not in grid.header]
    header, columns = [*grid.header, *absent], [*grid.columns, *([None] * len(grid.rows) for _ in absent)]
    if shapes.lengths is not None:
        unit, at = shapes.length_unit, header.index("distance")
        if (own := unit_of(units.setdefault("distance", unit)).above.get("length", unit)) != unit:
            raise InputError.at(grid.source, f"its distances are in {own}, but distance_from_lines is in {unit}")
        given = zip(columns[at], shapes.lengths.tolist(), strict=True)
        columns[at] = [length if is_blank(cell) and length == length else cell for cell, length in given]
    return replace(grid, header=header, columns=columns)


def with_coordinates(
    links: Draft, lines: Lines, nodes: Draft, crs: str | None, measured: np.ndarray, findings: Findings
) -> tuple[Draft, Lines]:
    """The nodes, with a row for each that a link names, and the lines, turned round where they were drawn backwards.

    `measured` marks the links whose distance is the length of their line.
    """
    listed = set(nodes["node"])
    added = text_array(name for name in dict.fromkeys(link_ends(links.columns)) if name and name not in listed)
    columns = stacked("nodes", nodes.columns, {"node": added})
    number = {name: row for row, name in enumerate(columns["node"])}
    rows = np.flatnonzero((lines.counts > 0) & (links["from"] != "") & (links["to"] != ""))
    joined = np.array([number.get(name, -1) for name in link_ends(links.columns)], np.int64).reshape(-1, 2)[rows]
    ends, places = lines.take(rows).ends(), np.column_stack([columns["x"], columns["y"]])
    if len(rows):
        places = _placed(places, joined, ends, crs)
    gaps = _gaps(ends, places[joined], crs)
    turned = _gaps(ends[:, ::-1], places[joined], crs)
    backwards = np.zeros(len(lines), bool)
    backwards[rows] = turned.sum(axis=1) < gaps.sum(axis=1)
    gaps = np.where(backwards[rows, None], turned, gaps)

    def message(at: int) -> str:
        node, far = columns["node"][joined[at, gaps[at].argmax()]], f"{gaps[at].max():,.0f} m" if crs else "far"
        advice = "check the name, and the node's coordinates and their CRS" + ", or give its distance" * int(counts[at])
        return f"its line ends {far} from its node {node!r}; {advice}"

    allowed = np.maximum(_FAR if crs else 0, _FAR_SHARE * lengths(lines, crs)[rows])
    is_far, counts, placed = gaps.max(axis=1) > allowed, measured[rows], replace(links, columns={}).take(rows)
    findings.error_rows(placed, np.flatnonzero(is_far & counts), "", message)
    findings.warn_rows(placed, np.flatnonzero(is_far & ~counts), "", message)

    def locate(row: int, column: str) -> str:
        return nodes.locate(row, column) if row < len(nodes) else f"{links.source}, node {columns['node'][row]!r}"

    columns |= {"x": places[:, 0] + 0.0, "y": places[:, 1] + 0.0}
    return replace(nodes, columns=columns, locate=locate), lines.take(np.arange(len(lines)), backwards)


def _gaps(ends: np.ndarray, places: np.ndarray, crs: str | None) -> np.ndarray:
    one, other = (in_space(points.reshape(-1, 2), crs) for points in (ends, places))
    return np.linalg.norm(one - other, axis=1).reshape(-1, 2)


def _placed(places: np.ndarray, joined: np.ndarray, ends: np.ndarray, crs: str | None) -> np.ndarray:
    """A node with no coordinates gets the point at which most of its lines end."""
    points, point = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    point = point.reshape(-1, 2)
    # A line may have been drawn from either end. The end that it shares with a node's other lines is at that node.
    meetings = np.stack([joined * len(points) + point, joined * len(points) + point[:, ::-1]])
    _, meeting, times = np.unique(meetings, return_inverse=True, return_counts=True)
    drawn, turned = times[meeting.reshape(meetings.shape)].sum(axis=2)
    near_drawn, near_turned = (np.nansum(_gaps(way, places[joined], crs), axis=1) for way in (ends, ends[:, ::-1]))
    backwards = np.where(near_drawn != near_turned, near_turned < near_drawn, turned > drawn)
    found, first, times = np.unique(
        np.where(backwards[:, None], meetings[1], meetings[0]), return_index=True, return_counts=True
    )
    found = found[np.lexsort((first, -times))]
    node, best = np.unique(found // len(points), return_index=True)
    blank = np.isnan(places[node]).all(axis=1)
    places = places.copy()
    places[node[blank]] = points[found[best[blank]] % len(points)]
    return places


def with_osm_columns(table: str, grid: Grid, labels: Collection[str]) -> Grid:
    """With `u`, `v`, `oneway` and a node's `osmid` as the model's columns, where it does not have those."""
    own = {column_key(label).removeprefix(f"{table}.") for label in labels}
    at = {key: at for at, name in enumerate(grid.header) if (key := column_key(name)) not in own}
    header, columns = list(grid.header), list(grid.columns)
    if table == "nodes" and "osmid" in at and "node" not in header:
        header[at["osmid"]] = "node"
    has_uv = table == "links" and "u" in at and "v" in at
    if has_uv and "from" not in header and "to" not in header:
        header[at["u"]], header[at["v"]] = "from", "to"
    elif has_uv and at.keys() & {"key", "osmid", "oneway"}:
        header[at["u"]], header[at["v"]] = "u_id", "v_id"  # the same nodes in any order, and no numbers to ask about
    if table != "links" or "oneway" not in at or "directed" in header or not (has_uv or grid.shapes):
        return replace(grid, header=header)

    ways, shapes = _ways(grid, at["oneway"]), grid.shapes
    directed = ways != 0
    if "from" in header and "to" in header:
        tail, head = header.index("from"), header.index("to")
        ends = np.array([list(columns[tail]), list(columns[head])], object)
        if (ways < 0).any():
            columns[tail], columns[head] = np.where(ways < 0, ends[::-1], ends).tolist()
        # OSMnx's undirected graph has `from` and `to` beside `u` and `v`. Its directed one has a row each way.
        pairs = [(as_text(one), as_text(other)) for one, other in ends.T[~directed]]
        listed = {pair for pair in pairs if pair[0] != pair[1]}
        if not (has_uv and "from" in grid.header) and 2 * sum(pair[::-1] in listed for pair in pairs) > len(pairs):
            directed[:] = True
    header[at["oneway"]], columns[at["oneway"]] = "directed", ["true" if one else "false" for one in directed]
    return replace(grid, header=header, columns=columns, shapes=shapes and replace(shapes, backwards=ways < 0))


def _ways(grid: Grid, column: int) -> np.ndarray:
    cells = [as_text(cell).lower() for cell in grid.columns[column]]
    meanings = _ONEWAY | (_GEOFABRIK if "b" in cells else {})  # without a B, F might be "false"
    for row, cell in enumerate(cells):
        if cell not in meanings:
            message = f"{cell!r} is not yes, no or -1; change it, or add a column directed, with true or false"
            raise InputError.at(grid.places.locate(row, grid.header[column]), message)
    return np.array([meanings[cell] for cell in cells])


def without_false_zeros(table: str, grid: Grid, settings: Mapping[str, Any], home: str) -> Grid:
    """ArcGIS saves a blank number in a shapefile as 0, which would close a link that has no limit."""
    meaning = settings.get("shapefile_zeros")
    if not grid.source.strip().lower().endswith(".shp") or meaning == "zero":
        return grid
    numbers = [cells for cells in grid.columns if any(type(cell) in (int, float) for cell in cells)]
    if meaning is None and any(None in cells for cells in numbers):
        return grid
    names = ["capacity", "hours", "condition"] if table == "links" else ["capacity"]  # in which a blank is not 0
    if table == "links" and "distance_from_lines" in settings:
        names.append("distance")
    columns = list(grid.columns)
    for at, name in enumerate(grid.header):
        if name in names and 0 in columns[at]:
            if meaning is None:
                raise InputError.at(
                    grid.places.locate(columns[at].index(0), name),
                    f"this 0 may be a blank {name}, which ArcGIS saves as 0 in a shapefile. In {home}, put "
                    'shapefile_zeros = "blank" if it is, or shapefile_zeros = "zero" if 0 is meant',
                )
            columns[at] = [None if cell == 0 else cell for cell in columns[at]]
    return replace(grid, columns=columns)
