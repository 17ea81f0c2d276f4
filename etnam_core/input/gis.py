"""What the geometry of `links` and `nodes` adds to a model: its CRS, lines, coordinates, ends and distances."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis_columns import with_osm_columns, without_false_zeros
from etnam_core.input.gis_crs import (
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
from etnam_core.input.gis_nodes import with_coordinates
from etnam_core.input.gis_settings import METRES
from etnam_core.input.gis_shapes import Shapes
from etnam_core.input.grid import Grid
from etnam_core.input.units import unit_of
from etnam_core.model import Draft, Findings, Geometry, Lines, Model, by_row, filled, is_blank, text_array


class Ground:
    """Follows the reading of one model: `prepared` for each grid, then `locate`, `located` and `attached`."""

    def __init__(self, settings: Mapping[str, Any], settings_home: str, findings: Findings) -> None:
        self._settings, self._home, self._findings = settings, settings_home, findings
        self._advice = f'name it in {settings_home}, as in crs = "EPSG:32633"'
        self._shapes: dict[str, Shapes] = {}
        self._crs: str | None = settings.get("crs")
        self._lines: Lines | None = None
        self._located: dict[str, Draft] = {}
        self._pieces: dict[str, list[tuple[str, float]]] = {}  # of each line that was cut: their ids and shares
        self._has_distances = self._took_stated_crs = False

    def prepared(self, table: str, grid: Grid) -> Grid:
        """With the CRS settled, and the lines measured if that was asked for. Raises InputError."""
        unit = self._settings.get("distance_from_lines") if table == "links" else None
        if unit and not (grid.shapes and len(grid.shapes.lines.points)):
            raise InputError.at(grid.source, "has no lines, so distance_from_lines has nothing to measure")
        grid = with_osm_columns(table, grid, self._settings.get("labels", ()))
        grid = without_false_zeros(table, grid, self._settings, self._home)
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
                from etnam_core.input.gis_joining import joined  # slow to load

                network = joined(links, replace(shapes, crs=crs), nodes, self._settings, self._home, findings)
                links, lines, self._pieces = network.links, network.lines, network.pieces
                measured = (measured & ~unnamed)[network.rows]
            nodes, self._lines = with_coordinates(links, lines, nodes, crs, measured, findings)
        self._located = {"links": links, "nodes": nodes}
        findings.tables |= self._located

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
