"""A model in a notebook: what it is, its warnings, and the first rows of each table."""

import numpy as np

from etnam_core.model import TABLES, Model, Table, named_units
from etnam_core.notebook.markup import MOST_ROWS, folded, table, text, view, warning_list
from etnam_core.output.layout import counted


def model_html(model: Model) -> str:
    sizes = [counted(len(model.links), "link"), counted(len(model.nodes), "node")]
    sizes += [counted(len(model.demands), "demand"), counted(len(model.commodities), "commodity", "commodities")]
    settings = {"objective": model.objective, "capacity_unit": model.capacity_unit, **named_units(model)}
    settings |= {"CRS": model._crs[:60]} if model._crs else {}
    tables = [held for name in TABLES if len(held := getattr(model, name))]
    return view(
        text(model.title or "Model", bold=True),
        text(", ".join(sizes)),
        text("; ".join(f"{name.replace('_', ' ')}: {value}" for name, value in settings.items())),
        warning_list(model.warnings),
        *(folded(f"{held.name} ({counted(len(held), 'row')})", _first_rows(held)) for held in tables),
    )


def _first_rows(held: Table) -> str:
    schema = TABLES[held.name]

    def says_something(name: str, values: np.ndarray) -> bool:
        if name not in schema or schema[name].required:
            return True
        return not ((values == schema[name].blank) | (values != values)).all()

    shown = {name: values for name, values in held.columns.items() if says_something(name, values)}
    return table({name: values[:MOST_ROWS].tolist() for name, values in shown.items()}, len(held))
