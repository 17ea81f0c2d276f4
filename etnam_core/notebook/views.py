"""A model and a solution in a notebook."""

from collections.abc import Sequence

import numpy as np

from etnam_core.errors import Problem
from etnam_core.model import HELD_TABLES, Model, Table, named_units
from etnam_core.output.overview import overview
from etnam_core.output.solved_run import SolvedRun
from etnam_core.words.figures import counted, number
from etnam_core.words.html import MOST_ROWS, as_html, folded, table, text, view, warning_list


def solution_html(solved: SolvedRun, warnings: Sequence[Problem]) -> str:
    """The summary of `etnam solve`, with the warnings below its headline."""
    headline = list(solved.headline())
    rest = list(overview(solved))[len(headline) :]
    return view(
        as_html(headline), warning_list(warnings), as_html(rest), text(f"In .tables: {', '.join(solved.tables)}")
    )


def model_html(model: Model) -> str:
    """What it is, its warnings, and the first rows of each table."""
    sizes = [counted(len(model.links), "link"), counted(len(model.nodes), "node")]
    sizes += [counted(len(model.demands), "demand"), counted(len(model.commodities), "commodity", "commodities")]
    sizes += [counted(len(model.periods), "period")] if model.periods else []
    settings = {"objective": model.objective, "capacity_unit": model.capacity_unit, **named_units(model)}
    settings |= {"budget": number(model.budget, 10)} if model.budget < np.inf else {}
    settings |= {"fair_shares": "yes"} if model.fair_shares else {}
    settings |= {"CRS": model._crs[:60]} if model._crs else {}
    tables = [held for name in HELD_TABLES if len(held := getattr(model, name))]
    return view(
        text(model.title or "Model", bold=True),
        text(", ".join(sizes)),
        text("; ".join(f"{name.replace('_', ' ')}: {value}" for name, value in settings.items())),
        warning_list(model.warnings),
        *(folded(f"{held.name} ({counted(len(held), 'row')})", _first_rows(held)) for held in tables),
    )


def _first_rows(held: Table) -> str:
    schema = HELD_TABLES[held.name]

    def says_something(name: str, values: np.ndarray) -> bool:
        if name not in schema or schema[name].required:
            return True
        return not ((values == schema[name].blank) | (values != values)).all()

    shown = {name: values for name, values in held.columns.items() if says_something(name, values)}
    return table({name: values[:MOST_ROWS].tolist() for name, values in shown.items()}, len(held))
