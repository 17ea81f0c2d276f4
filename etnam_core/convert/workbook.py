"""A model as one workbook, with every column in place and explained, so that it also serves as a template."""

import json
from math import nan
from typing import Any, BinaryIO

from etnam_core.convert.sheets import CELL_LENGTH, SHEET_ROWS, add_sheet, new_workbook, write_rows
from etnam_core.convert.tables import has_values, label_names, periods_setting, written_columns
from etnam_core.errors import InputError
from etnam_core.input.gis.degrees import AXES
from etnam_core.input.grid import bare_key
from etnam_core.input.tables.settings import FORMAT
from etnam_core.input.tables.unused import HELP_HEADER
from etnam_core.model import GROUP, HELD_TABLES, INPUT_TABLES, LANES, Column, Model, given_rules

_SETTINGS = {
    "title": "Heads the reports.",
    "objective": "min-cost, min-time, mixed (cost and the value of time), max-flow, earliest-finish or max-profit.",
    "capacity_unit": "tons or vehicles: what the capacities of links and nodes count.",
    "currency": "Such as EUR or $. This and the next three label the figures, and convert nothing.",
    "weight_unit": "Such as tonnes.",
    "distance_unit": "Such as km.",
    "period": "What amounts and capacities are for, such as day or year.",
}
_RULES = {
    "budget": "The most that the plan may cost, over all periods.",
    "fair_shares": "TRUE spreads a shortfall: each further tenth of a demand that is lacking costs one more penalty.",
}
_SITES = {
    GROUP: Column(GROUP, "", "A name for several nodes, such as depot, that lanes can use.", "none"),
    "latitude": Column("latitude", nan, "Degrees north, in place of y.", "unknown"),
    "longitude": Column("longitude", nan, "Degrees east, in place of x.", "unknown"),
}
_CRS = "The coordinate reference system of the nodes' x and y."
_PERIODS = "To plan over time: how many periods there are, or their names in order, joined by commas or one to a row."
_LABELS = "Your own columns and sheets, joined by commas. Those that are not listed here get a warning."
_OWN_DATA = "Columns and sheets of your own have no effect. List them under labels in the model sheet."


def write_workbook(model: Model, sink: BinaryIO) -> None:
    tables = {table: written_columns(model, table) for table in HELD_TABLES}
    _offer_lanes(tables)
    for table, columns in tables.items():
        _check_fits(table, columns)
    with new_workbook(sink) as book:
        sheet = add_sheet(book, "model", ("key", "value", "meaning"), (True, True, True))
        sheet.set_column(1, 2, 40)
        write_rows(sheet, [(key, getattr(model, key) or None, text) for key, text in _SETTINGS.items()])
        write_rows(sheet, [("format", FORMAT, "The version of this layout.")], len(_SETTINGS) + 1)
        first, *labels = label_names(model) or [""]
        periods = periods_setting(model)
        if isinstance(periods, list) and len(periods) == 1:  # alone in a cell, 2027 would be a count
            periods = [json.dumps(periods, ensure_ascii=False)]
        start, *later = periods if isinstance(periods, list) else [periods or None]
        rows = [("periods", start, _PERIODS), *(("periods", name) for name in later)]
        rows += [("labels", first or None, _LABELS), *(("labels", name) for name in labels)]
        rows += [(key, given_rules(model).get(key), text) for key, text in _RULES.items()]
        rows += [("crs", model._crs, _CRS)] if model._crs else []
        write_rows(sheet, rows, len(_SETTINGS) + 2)
        quoted = book.add_format({"num_format": "@", "quote_prefix": True})
        for table, columns in tables.items():
            known = {**INPUT_TABLES[table], **(_SITES if table == "nodes" and "lanes" in tables else {})}
            is_text = [name not in known or known[name].kind == "text" for name in columns]
            sheet = add_sheet(book, table, list(columns), is_text)
            for at, column in ((at, known[name]) for at, name in enumerate(columns) if name in known):
                meaning, blank = column.help, column.blank_help
                sheet.write_comment(
                    0, at, f"{meaning} " + (f"Blank: {blank}." if blank else "Required."), {"width": 260}
                )
            write_rows(sheet, zip(*columns.values(), strict=True), quoted=quoted)
        _write_help(book)


def _offer_lanes(tables: dict[str, dict[str, list[Any]]]) -> None:
    """Adds an empty sheet, and the nodes' columns for it, unless the model would then be read as another."""
    nodes = tables["nodes"]
    keys = {bare_key(name): has_values(cells) for name, cells in nodes.items()}
    if keys.keys().isdisjoint(AXES) and keys.get(GROUP, True):
        nodes |= {name: [None] * len(nodes["node"]) for name in _SITES if name not in keys}
        tables["lanes"] = {name: [] for name in LANES}


def _check_fits(table: str, columns: dict[str, list[Any]]) -> None:
    for name, cells in columns.items():
        if len(cells) >= SHEET_ROWS:
            raise InputError.at(table, f"has {len(cells):,} rows, and a sheet holds {SHEET_ROWS - 1:,}; use a folder")
        if any(isinstance(cell, str) and len(cell) > CELL_LENGTH for cell in cells):
            raise InputError.at(f"{table}, column {name}", f"a cell holds {CELL_LENGTH:,} characters; use a folder")


def _write_help(book: Any) -> None:
    sheet = add_sheet(book, "help", HELP_HEADER, (True,) * 4)
    sheet.set_column(0, 1, 18)
    sheet.set_column(2, 3, 75)
    rows: list[tuple[str | None, ...]] = []
    for table, columns in INPUT_TABLES.items():
        rows.append((table, None, columns.help))
        rows += [(None, name, column.help, column.blank_help or "(required)") for name, column in columns.items()]
    write_rows(sheet, [*rows, (), (None, None, _OWN_DATA)])
