"""What the geometry of `links` and `nodes` adds to a model: its CRS, lines, coordinates, ends and distances."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.input.gis_crs import LONGITUDE_LATITUDE, lengths, off_the_earth, transformed
from etnam_core.input.gis_nodes import with_coordinates
from etnam_core.input.gis_settings import METRES
from etnam_core.input.gis_shapes import Shapes
from etnam_core.input.grid import Grid
from etnam_core.input.units import unit_of
from etnam_core.model import Draft, Findings, Geometry, Lines, Model, by_row, filled, is_blank


class Ground:
    """Follows the reading of one model: `prepared` for each grid, then `locate`, `located` and `attached`."""

    def __init__(self, settings: Mapping[str, Any], settings_home: str, findings: Findings) -> None:
        self._settings, self._home, self._findings = settings, settings_home, findings
        self._advice = f'name it in {settings_home}, as in crs = "EPSG:32633"'
        self._shapes: dict[str, Shapes] = {}
        self._crs: str | None = settings.get("crs")
        self._lines: Lines | None = None
        self._located: dict[str, Draft] = {}
        self._took_stated_crs = False

    def prepared(self, table: str, grid: Grid) -> Grid:
        """With the CRS settled, and the lines measured if that was asked for. Raises InputError."""
        unit = self._settings.get("distance_from_lines") if table == "links" else None
        if unit and not (grid.shapes and len(grid.shapes.lines.points)):
            raise InputError.at(grid.source, "has no lines, so distance_from_lines has nothing to measure")
        if grid.shapes is None:
            return grid
        shapes = self._shapes[table] = self._with_crs(grid.shapes, grid)
        if unit and shapes.crs is None:
            raise InputError.at(grid.source, f"has no CRS, so its lines cannot be measured in {unit}; {self._advice}")
        if unit and (own := unit_of(self._settings.get("distance_unit", "")).above.get("length", unit)) != unit:
            raise InputError.at(self._home, f"distance_unit is {own}, but distance_from_lines is {unit}")
        if unit:
            measured = np.where(shapes.lines.counts, lengths(shapes.lines, shapes.crs), np.nan)
            # To the millimetre, since the last digits differ between machines and would change the run ids.
            shapes = replace(shapes, lengths=measured.round(3) / METRES[unit], length_unit=unit)
        return replace(grid, shapes=shapes)

    def _with_crs(self, shapes: Shapes, grid: Grid) -> Shapes:
        points, stated = shapes.lines.points, self._settings.get("crs")
        crs = shapes.crs or stated
        if crs and shapes.by_default and off_the_earth(points, crs).any() and (crs := stated) is None:
            doubt = "its coordinates are not longitude and latitude, in that order, and it names no CRS"
            self._findings.warn(grid.source, f"{doubt}; {self._advice}")
        _check_on_earth(points, crs, grid.places, np.repeat(np.arange(len(shapes.lines)), shapes.lines.counts))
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
            findings.warn(self._home, f"crs = {stated[:40]!r} has no effect, as the layers are in {actual}")
        if self.has_links and len((lines := self._shapes["links"].lines).points):
            if (((links["from"] == "") | (links["to"] == "")) & (lines.counts > 0)).any():
                from etnam_core.input.gis_joining import with_ends  # slow to load

                links = with_ends(links, lines, nodes, crs, self._settings.get("join_within"), findings)
            nodes, self._lines = with_coordinates(links, lines, nodes, crs, findings)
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
        _check_on_earth(points, crs, nodes, rows)
        known = ~np.isnan(points).any(axis=1)
        self._took_stated_crs |= not shapes and bool(known.any())
        points[known] = transformed(points[known], crs, self._crs)
        return replace(nodes, columns={**nodes.columns, "x": points[:, 0] + 0.0, "y": points[:, 1] + 0.0})

    def _offer_lengths(self, drafts: Mapping[str, Draft]) -> None:
        links, modes = drafts["links"], drafts.get("modes")
        has_speed = modes is not None and (modes["speed"] > 0).any() and np.isnan(links["hours"]).any()
        if not links["distance"].any() and (has_speed or drafts.get("productivities")):
            advice = f'to use the lengths of the lines, name their unit in {self._home}: distance_from_lines = "km"'
            self._findings.warn(links.source, f"no link has a distance; {advice}")

    def attached(self, model: Model) -> Model:
        if self._crs is None and self._lines is None:
            return model
        lines = Lines.empty(len(model.links)) if self._lines is None else self._lines
        return replace(model, _geometry=Geometry.of(self._crs, lines, model.links.columns))


def _check_on_earth(points: np.ndarray, crs: str | None, places: Draft, rows: np.ndarray) -> None:
    if crs and (outside := np.flatnonzero(off_the_earth(points, crs))).size:
        point = "({:.9g}, {:.9g})".format(*points[outside[0]])
        message = f"{point} is no place in {crs[:40]}; is that the right CRS, and is the first the east or longitude?"
        raise InputError.at(places.locate(int(rows[outside[0]]), ""), message)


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
