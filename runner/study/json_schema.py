"""The JSON Schema of a study file, for editors. It allows all that the reader does, which checks much more."""

from typing import Any

from etnam_core.model import OBJECTIVES, TABLES
from etnam_core.output.schemas import SCHEMAS

from .file import DESIGNS
from .projects import KINDS
from .study import Settings

Schema = dict[str, Any]

_CELL = {"type": ["string", "number", "boolean"]}
_NUMBER = {"type": ["number", "string"]}  # an edit reads "0.5" as a cell of a table would be read
_EDIT = {"$ref": "#/definitions/edit"}


def study_schema() -> Schema:
    objective = {"enum": list(OBJECTIVES)}
    factors = {
        "type": "object",
        "properties": {"objective": _one_or_list(objective, "The objectives to try.")},
        "propertyNames": {"pattern": "^[a-z][a-z0-9_]*$"},
        "additionalProperties": _factor(),
    }
    keys = {
        "name": _of("string", "The study's name in the results. The default store is out/NAME."),
        "title": _of("string", "The heading of the report and of the commands' output."),
        "question": _of("string", "What the study is to answer, for its readers."),
        "model": _of("string", "The model's folder or file, relative to the study file."),
        "objective": _told(objective, "The objective of every run, in place of the model's own."),
        "design": _told({"enum": list(DESIGNS), "default": "grid"}, "Which combinations of levels are run."),
        "runs": _of("string", 'With design = "table": a file with a column for each factor and a row for each run.'),
        "samples": _of("integer", 'With design = "lhs" or "sobol": how many samples to draw.', minimum=1),
        "seed": _of("integer", "Another seed draws other samples.", minimum=0),
        "exclude": _of("array", "Combinations of levels to leave out, by factor.", items={"type": "object"}),
        "edits": _of("array", "Changes to the model for every run.", items=_EDIT),
        "factors": _told(factors, "What the study varies. Each factor's name becomes a column of the runs table."),
        "run": _told(_run(), "How runs are solved, and what is kept of them."),
        "invest": _told(_invest(), "The projects that etnam invest chooses from."),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An etnam study file",
        **_table(keys, required=["model"]),
        "definitions": {"edit": _edit(), "where": _where()},
    }


def _told(schema: Schema, description: str) -> Schema:
    return {"description": description, **schema}


def _of(kind: str, description: str, **more: Any) -> Schema:
    return _told({"type": kind, **more}, description)


def _table(keys: dict[str, Schema], **more: Any) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False, **more}


def _one_or_list(item: Schema, description: str, *others: Schema) -> Schema:
    return _told({"anyOf": [item, {"type": "array", "items": item}, *others]}, description)


def _columns(schema: Schema) -> dict[str, Schema]:
    """Offered by name. A model may have columns of its own too."""
    columns: dict[str, list[str]] = {}
    for table, known in TABLES.items():
        for name in known:
            columns.setdefault(name, []).append(table)
    return {name: _told(schema, f"A column of {', '.join(tables)}.") for name, tables in columns.items()}


def _where() -> Schema:
    interval = _table({"min": _NUMBER, "max": _NUMBER})
    condition = {"anyOf": [_CELL, {"type": "array", "items": _CELL}, interval]}
    description = "Picks rows: each column has a value, one of a list, or lies in { min = A, max = B }."
    return _of("object", description, properties=_columns(condition), additionalProperties=condition)


def _edit_keys() -> dict[str, Schema]:
    targets = [f"{table}.{name}" for table, columns in TABLES.items() for name in columns]
    row = {"type": "object", "properties": _columns(_CELL), "additionalProperties": _CELL}
    return {
        "change": _told({"enum": targets}, "The column to change, as TABLE.COLUMN."),
        "where": {"$ref": "#/definitions/where"},
        "set": _told(_CELL, 'The new value. "unlimited" removes a limit, and "" makes the cell blank.'),
        "scale": _told(_NUMBER, "Multiplies the value."),
        "add": _told(_NUMBER, "Is added to the value, after any scale."),
        "from": _of("string", "Takes the value from this column of the same row."),
        "append": _told({"enum": list(TABLES)}, "The table to add rows to."),
        "rows": _of("array", "The rows to append.", items=row, minItems=1),
        "remove": _told({"enum": list(TABLES)}, "The table to delete rows from."),
    }


def _edit() -> Schema:
    return _table(_edit_keys(), oneOf=[{"required": [action]} for action in ("change", "append", "remove")])


def _factor() -> Schema:
    keys = _edit_keys()
    span = {
        "from": _of("number", "The first level."),
        "to": _of("number", "The last level."),
        "steps": _of("integer", "The number of levels, both ends included. A sampled design needs none.", minimum=1),
    }
    for name in ("set", "scale", "add"):
        description = f"{keys[name]['description']} The levels are a list, or {{ from = A, to = B, steps = N }}."
        keys[name] = _one_or_list({"type": keys[name]["type"]}, description, _table(span, required=["from", "to"]))
    del keys["append"], keys["rows"]  # these belong in cases
    case = _one_or_list(_EDIT, "The edits of this case; [] changes nothing.")
    return _table(
        keys
        | {
            "each": _of("boolean", "The levels are none, and then each matching row on its own."),
            "combinations": _told({"enum": [1, 2]}, "With each: 2 tries every pair of rows as well."),
            "cases": _of("object", "Named levels, each with its edits.", additionalProperties=case),
        }
    )


def _run() -> Schema:
    tables = {"enum": [*SCHEMAS, "effects"]}
    keys = {
        "tables": _of("array", "The result tables to keep besides runs and effects; all by default.", items=tables),
        "checkpoint_seconds": _of("number", "The seconds between saves of a run's progress.", minimum=0),
        "time_limit": _of("number", "The most seconds for a run.", exclusiveMinimum=0),
        "max_iterations": _of("integer", "The most iterations for a run.", minimum=1),
        "max_attempts": _of("integer", "How often a run is tried before it has failed.", minimum=1),
        "tie_break": _of("boolean", "false takes any optimal plan, and skips the search for the best of them."),
        "exact_prices": _of("boolean", "Works out what one more and one less of every limit is worth."),
    }
    for name, schema in keys.items():
        if (default := getattr(Settings, name, None)) is not None:
            schema["default"] = default
    return _table(keys)


def _invest() -> Schema:
    def amount(description: str) -> Schema:
        return _told({**_NUMBER, "minimum": 0}, f"{description} With each = true, it may name a column.")

    project = {
        "change": _told({"enum": list(KINDS)}, "The limit that the project adds to."),
        "where": {"$ref": "#/definitions/where"},
        "each": _of("boolean", "Makes one project of each row."),
        "add": amount("What one unit adds to the limit."),
        "outlay": amount("What one unit takes of the budget."),
        "cost": amount("Money a period for one unit."),
        "most": amount("How many whole units may be bought."),
    }
    rule = {
        "of": _one_or_list({"type": "string"}, "The projects that the rule counts."),
        "most": _of("integer", "How many units of them may be bought in all.", minimum=0),
    }
    keys = {
        "budget": _of("number", "The most that the outlays may add up to.", minimum=0),
        "judge": _told({"enum": ["mean", "worst"], "default": "mean"}, "Judges by the runs' mean, or by the worst."),
        "projects": _of("object", "By name.", additionalProperties=_table(project, required=["change", "add"])),
        "rules": _of("array", "Limits on what is bought together.", items=_table(rule, required=["of", "most"])),
    }
    return _table(keys, required=["projects"])
