"""A model as the files of a folder."""

import csv
import io
import json
import re
from typing import Any

from etnam_core.convert.geojson import geojson_text
from etnam_core.convert.tables import has_values, label_names, number_text, periods_setting, written_columns
from etnam_core.input.tables.columns import may_be_split
from etnam_core.input.tables.settings import FORMAT
from etnam_core.model import HELD_TABLES, PLAIN_NUMBER, REQUIRED_TABLES, Model, column_key, given_rules, named_units

_FORMULA = re.compile(r"'*[=+\-@#]")


def folder_files(model: Model) -> dict[str, bytes]:
    """Each file's name and content."""
    settings = [f"format = {FORMAT}", *([f"title = {_toml(model.title)}"] if model.title else [])]
    settings += [f'objective = "{model.objective}"', f'capacity_unit = "{model.capacity_unit}"']
    settings += [f"periods = {_toml(periods_setting(model))}"] if model.periods else []
    settings += [f"{key} = {_toml(value)}" for key, value in (given_rules(model) | named_units(model)).items()]
    settings += [f"crs = {_toml(model._crs)}"] if model._crs else []
    settings += [f"labels = {_toml(labels)}"] if (labels := label_names(model)) else []
    files = {"model.toml": "\n".join([*settings, ""]).encode()}
    for table, schema in HELD_TABLES.items():
        columns = written_columns(model, table)
        if table in REQUIRED_TABLES or any(columns.values()):
            # Without a column `distance`, a label `distance (km)` would be read as it.
            own = " ".join(column_key(name) for name in columns if name not in schema)
            kept = {
                name: cells
                for name, cells in columns.items()
                if name not in schema or schema[name].required or has_values(cells) or name in own
            }
            if table == "links" and len(model._lines.points):
                kept.setdefault("distance", [0.0] * len(model.links))  # or the reader would ask for the lengths
                files["links.geojson"] = _geojson(kept, model)
            else:
                files[f"{table}.csv"] = _csv(kept)
    return files


def _toml(value: float | str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # a JSON string is a TOML one


def _geojson(columns: dict[str, list[Any]], model: Model) -> bytes:
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return b"".join(geojson_text("links", [(rows, model._lines)], model._crs))


def _csv(columns: dict[str, list[Any]]) -> bytes:
    out = io.StringIO()
    rows = zip(*((name, *cells) for name, cells in columns.items()), strict=True)
    csv.writer(out, lineterminator="\n").writerows(map(_texts, rows))
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # without the mark, Excel assumes a code page


def _texts(row: tuple[Any, ...]) -> list[str]:
    """The capacity 1 before the note 200 is written 1.0, since 1,200 would be taken for a split number."""
    texts, in_figures = list(map(_text, row)), False
    for at in reversed(range(len(row) - 1)):
        after = row[at + 1]
        in_figures = in_figures or (isinstance(after, str) and after[:1].isdecimal())
        if in_figures and isinstance(row[at], float) and may_be_split(texts[at], texts[at + 1], isinstance(after, str)):
            texts[at] += ".0"
    return texts


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        # The apostrophe keeps the name from being a formula or a comment, and the reader takes it off again.
        return f"'{cell}" if _FORMULA.match(cell) and not PLAIN_NUMBER.fullmatch(cell) else cell
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return "" if cell is None else number_text(cell)
