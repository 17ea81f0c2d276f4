"""The `columns` table, which explains every column of a data set."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.model import HELD_TABLES, Column
from etnam_core.output.arrow import from_rows
from etnam_core.output.schemas import COLUMNS, TODAY_COLUMNS, TYPE_NAMES

from ...study import result_names
from . import studies
from .extracts import PREFIX

_KEYS = {
    "study": "The study that the row belongs to. It joins to studies.",
    "run_id": "The run that the row belongs to. With study, it joins to runs.",
}
_OWN = {
    "runs": {"run_id": "The run's id, a hash of what it solves. Two studies can share one, so join on study too."},
    "studies": {name: meaning for name, (_, meaning) in studies.COLUMNS.items()},
    "levels": {
        "factor": "The factor's name.",
        "level": "The factor's level in this run, as text.",
        "value": "The same level as a number; null if it is unlimited or the factor's levels are not numbers.",
    },
    "columns": {
        "table": "The table's name.",
        "column": "The column's name.",
        "type": "What it holds: text, whole number, decimal number, flag or time.",
        "description": "What it means.",
    },
}
_SCHEMA = pa.schema(dict.fromkeys(_OWN["columns"], pa.string()))
_TYPES = TYPE_NAMES | {pa.bool_(): "flag"}
_JOINS = {
    "commodity": " With study, it joins to model_commodities.",
    "link": " With study, it joins to id in model_links.",
    "node": " With study, it joins to model_nodes.",
    "mode": " With study, it joins to model_modes.",
    "resource": " With study, it joins to model_resources.",
    "period": " With study and run_id, it joins to periods.",
    "route": " With study and run_id, it joins to routes.",
    "run_id": " With study, it joins to runs.",
}
_FACTOR = "A factor: its level in this run. Null if the run's study lacks the factor, or if the number is unlimited."
_LABEL = "A label from the model's own table. Null where it is blank or absent."


def columns_table(files: Mapping[str, Path], factors: Collection[str]) -> pa.Table:
    """`factors` are in lower case. The file of `columns` itself need not be there yet."""
    rows = [
        {
            "table": table,
            "column": field.name,
            "type": "time" if pa.types.is_timestamp(field.type) else _TYPES[field.type],
            "description": _meaning(table, field.name, factors),
        }
        for table, path in files.items()
        for field in (_SCHEMA if table == "columns" else pq.read_schema(path))
    ]
    return from_rows(_SCHEMA, rows)


def displaced(columns: pa.Table) -> dict[tuple[str, str], str]:
    """New names, by table and column, for an earlier release's labels whose own names are now taken."""
    names = {}
    for row in columns.to_pylist():
        table, name = row["table"], row["column"]
        if row["description"] == _LABEL and name.casefold() in HELD_TABLES[table.removeprefix(PREFIX)]:
            names[table, name] = f"label_{name}"
    return names


def _meaning(table: str, name: str, factors: Collection[str]) -> str | None:
    if table.startswith(PREFIX) and name != "study":
        column = HELD_TABLES[table.removeprefix(PREFIX)].get(name)
        return _of_model(column) if column else _LABEL
    if table == "runs":
        results = {heading: result for result, heading in result_names(factors).items()}
        if name not in results and name.casefold() in factors:
            return _FACTOR
        name = results.get(name, name)
    if name in (own := (COLUMNS | TODAY_COLUMNS).get(table, {})):
        return own[name].meaning + ("" if table == "periods" else _JOINS.get(name, ""))
    return (_KEYS | _OWN.get(table, {})).get(name)


def _of_model(column: Column) -> str | None:
    if not column.help:
        return None
    text = column.help if column.help.endswith(".") else f"{column.help}."
    return f"{text} A blank in the model means: {column.blank_help}." if column.blank_help else text
