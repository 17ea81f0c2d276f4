"""Puts the layers of one run or many into a folder. A file appears whole or not at all."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from etnam_core.errors import InputError, Problem
from etnam_core.files import drafts_for
from etnam_core.model import Lines, Model
from etnam_core.output.schemas import SCHEMAS

from .formats import write_geojson, write_gpkg
from .layers import LAYERS, Features, Tables

# Gives each run that has a plan: its row in `runs`, its model, and those of the named tables that it has.
Runs = Callable[[Collection[str]], Iterable[tuple[int, Model, Tables]]]
_WRITERS = {"geojson": write_geojson, "gpkg": write_gpkg}
_RESERVED = ("fid", "geom", "geometry")


def check_mappable(model: Model, format: str) -> None:
    """Raises InputError, so that nothing is solved in vain."""
    if np.isnan(model.nodes["x"] + model.nodes["y"]).all():
        advice = "give the nodes x and y, or the links as a GIS file"
        raise InputError.at(f"--format {format}", f"the model has no coordinates; {advice}")


def layers_from(kept: Collection[str]) -> list[str]:
    return [name for name, layer in LAYERS.items() if all(table in kept for table in layer.needs)]


def write_layers(
    model: Model, runs: pa.Table, each_run: Runs, kept: Collection[str], folder: Path, format: str
) -> tuple[list[Path], list[Problem]]:
    """Returns the files and warnings. `kept` names the result tables that the runs have."""
    columns = runs.column_names
    factors = columns[columns.index("study") + 1 : columns.index("objective")]
    factors += ["objective"] * (len(set(runs["objective"].to_pylist())) > 1)
    unplaced, warnings = Counter[str](), list[Problem]()

    def parts(name: str) -> Iterator[Features]:
        layer, is_empty = LAYERS[name], True
        for run, variant, tables in each_run([table for table in layer.tables if table in kept]):
            is_empty = False
            for part in layer.features(variant, tables):
                unplaced[name] += part.unplaced
                yield _of_run(part, runs.select(["run_id", *factors]), run)
        if is_empty:  # the columns, at least
            empty = {table: SCHEMAS[table].empty_table() for table in layer.tables if table in kept}
            part = next(layer.features(model, empty))
            yield _of_run(Features(part.rows[:0], Lines.empty(0)), runs.select(["run_id", *factors]), 0)

    names, write = layers_from(kept), _WRITERS[format]
    for name, layer in LAYERS.items():
        if lacking := next((table for table in layer.needs if table not in kept), None):
            warnings.append(Problem(f"{name}.{format}", f"is not written, as the study keeps no {lacking} table"))
    # A layer of earlier results must not pass for one of these.
    with drafts_for(folder, [f"{name}.{format}" for name in LAYERS]) as drafts:
        for name in names:
            write(drafts / f"{name}.{format}", name, LAYERS[name].geometry, parts(name), model._crs)
        listed = runs.rename_columns(_distinct(columns))
        write(drafts / f"runs.{format}", "runs", None, [Features(listed, Lines.empty(len(runs)))], model._crs)
    files = [folder / f"{name}.{format}" for name in (*names, "runs")]
    return files, warnings + _doubts(model, unplaced, str(folder), format)


def _of_run(part: Features, runs: pa.Table, run: int) -> Features:
    """With `run_id` first and the run's levels last, by which a GIS can filter."""
    run_id, *levels = runs.take(np.full(len(part.rows), run)).columns
    names = _distinct(["run_id", *part.rows.column_names, *runs.column_names[1:]])
    return replace(part, rows=pa.table([run_id, *part.rows.columns, *levels], names))


def _distinct(names: list[str]) -> list[str]:
    """A factor may be called `capacity`, and a GeoPackage ignores letter case."""
    taken, distinct = set(_RESERVED), []
    for name in names:
        while name.casefold() in taken:
            name = f"factor_{name}"
        taken.add(name.casefold())
        distinct.append(name)
    return distinct


def _doubts(model: Model, unplaced: Mapping[str, int], place: str, format: str) -> list[Problem]:
    doubts = []
    if model._crs is None:
        advice = 'name it in the model\'s settings, as in crs = "EPSG:4326" for longitude and latitude'
        doubts.append(Problem(place, f"the model has no CRS, so a GIS cannot tell where on earth it lies; {advice}"))
    if counts := [f"{count:,} in {name}.{format}" for name, count in unplaced.items() if count]:
        doubts.append(Problem(place, f"features with no geometry, as nodes lack coordinates: {', '.join(counts)}"))
    return doubts
