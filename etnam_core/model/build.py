"""From unchecked tables to a valid model. Every reader ends here."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.cells import column_key, draft_of
from etnam_core.model.complete import complete, merge_pairs, tidy_links
from etnam_core.model.draft import Draft, Findings, by_row, filled
from etnam_core.model.model import Model
from etnam_core.model.names import check_names
from etnam_core.model.schema import CAPACITY_UNITS, OBJECTIVES, TABLES
from etnam_core.model.table import Table
from etnam_core.model.validate import check_cells, check_choice, check_one_form, check_rules

REQUIRED_TABLES = ("links", "demands")
MOST_RATES = 20_000_000

# What people call a column that they mean to count. As a label it would silently leave a link free or unlimited.
_OTHER_WORDS = {
    "from": "source start origin tail von",
    "to": "target end destination head nach",
    "origin": "from source",
    "destination": "to target dest",
    "amount": "demand quantity qty volume tons tonnes menge",
    "capacity": "cap limit max_flow throughput kapazität",
    "distance": "length dist km miles länge entfernung",
    "toll": "cost unit_cost cost_per_ton price tariff fee kosten maut",
    "hours": "time travel_time duration",
    "directed": "oneway one_way",
    "inventory": "capacity available count fleet limit quantity stock",
    "price": "cost unit_cost",
    "speed": "mph kph kmh velocity",
    "shortfall_penalty": "penalty",
    "time_value": "value_of_time",
}


def build_model(
    tables: Mapping[str, Mapping[str, Sequence[Any] | np.ndarray]],
    *,
    title: str = "",
    objective: str = "min-cost",
    capacity_unit: str = "tons",
) -> Model:
    """Make a model from plain columns, in which None is a blank. Raises InputError with all that is wrong."""
    findings = Findings()
    check_choice("objective", objective, OBJECTIVES, findings)
    check_choice("capacity_unit", capacity_unit, CAPACITY_UNITS, findings)
    drafts = {}
    for name, cells in tables.items():
        if name not in TABLES:
            findings.error(name, f"a model has no such table{suggestion(name, TABLES)}")
        elif len({len(values) for values in cells.values()}) > 1:
            lengths = ", ".join(f"{column} has {len(values)}" for column, values in cells.items())
            findings.error(name, f"the columns differ in length: {lengths}")
            findings.unread.add(name)
        elif (cells or name in REQUIRED_TABLES) and check_header(name, cells, name, findings):
            drafts[name] = draft_of(name, cells, name, by_row(name), findings)
    for name in REQUIRED_TABLES:
        if name not in tables:
            findings.error(name, "this table is required")
            findings.unread.add(name)
    return assemble(drafts, findings, title=title, objective=objective, capacity_unit=capacity_unit)


def check_header(table: str, names: Collection[str], place: str, findings: Findings) -> bool:
    """Whether the required columns are there. Also warns of a label that was probably meant as a known column."""
    absent = [name for name in TABLES[table] if name not in names]
    meant = {}
    for label in names:
        if label not in TABLES[table]:
            key = column_key(label)
            with_unit = [name for name in absent if key.startswith((f"{name}_", f"{name}(", f"{name}["))]
            for name in with_unit or get_close_matches(key, absent, n=1, cutoff=0.72):
                meant[name] = label
            for name in absent:
                if re.sub(r"_?[(\[].*", "", key) in _OTHER_WORDS.get(name, "").split():
                    meant.setdefault(name, label)
    required = [name for name in absent if TABLES[table][name].required]
    for name in absent:
        if name in required:
            hint = f"; is {meant[name]!r} meant to be it?" if name in meant else ""
            findings.error(place, f"the required column {name!r} is missing{hint}")
            findings.unread.add(table)
        elif name in meant:
            findings.warn(place, f"column {meant[name]!r} is unknown and kept only as a label; did you mean {name!r}?")
    return not required


def assemble(
    given: Mapping[str, Draft],
    findings: Findings,
    *,
    title: str = "",
    objective: str = "min-cost",
    capacity_unit: str = "tons",
    notes: tuple[tuple[str, str], ...] = (),
    edited: bool = False,
    untouched: Collection[str] = (),
) -> Model:
    """Check and complete the tables. Raises InputError with the errors already in `findings` and those found here.

    `untouched` names the tables that come as they are from a valid model, and need no checks of their own.
    """
    drafts = {name: given[name] if name in given else _empty(name) for name in TABLES}
    if "links" not in untouched:
        drafts["links"] = tidy_links(drafts["links"])
    for name, draft in drafts.items():
        check_cells(draft, () if name in untouched else draft.columns, findings)
    check_names(drafts, capacity_unit, edited, findings)
    check_rules(drafts, objective, capacity_unit, findings)
    if not edited:
        check_one_form(drafts["productivities"], findings)
        if capacity_unit == "vehicles" and not len(drafts["payloads"]) and "payloads" not in findings.unread:
            findings.error("payloads", "capacities in vehicles need payloads; without them nothing can move")
    findings.raise_errors()

    if not edited:
        _warn_of_idle_data(drafts, capacity_unit, findings)
    demands = drafts["demands"] if "demands" in untouched else merge_pairs(drafts["demands"], findings)
    check_cells(demands, ["amount"], findings)  # a sum can overflow
    tables = complete(drafts | {"demands": demands})
    _check_size(tables, findings)
    findings.raise_errors()
    return Model(
        **{name: Table(name, columns) for name, columns in tables.items()},
        title=title,
        objective=objective,
        capacity_unit=capacity_unit,
        warnings=tuple(dict.fromkeys(findings.warnings)),
        notes=notes,
    )


def _check_size(tables: Mapping[str, Mapping[str, np.ndarray]], findings: Findings) -> None:
    """The solver keeps an entry for every commodity, mode, method and resource together."""
    uses = tables["productivities"]
    offered = Counter(key[:2] for key in set(zip(uses["commodity"], uses["mode"], uses["method"], strict=True)))
    commodities, modes = len(tables["commodities"]["commodity"]), len(tables["modes"]["mode"])
    methods, resources = max(offered.values(), default=1), max(len(tables["resources"]["resource"]), 1)
    if commodities * modes * methods * resources > MOST_RATES:
        sizes = f"{commodities:,} commodities x {modes:,} modes x {methods:,} methods x {resources:,} resources"
        findings.error("model", f"{sizes} is more than the limit of {MOST_RATES:,}")


def _empty(table: str) -> Draft:
    return Draft(table, filled(table, {}), table, by_row(table))


def _warn_of_idle_data(drafts: Mapping[str, Draft], capacity_unit: str, findings: Findings) -> None:
    links, demands, commodities = drafts["links"], drafts["demands"], drafts["commodities"]
    loops = np.flatnonzero(links["from"] == links["to"])
    findings.warn_rows(links, loops, "", "the link ends where it starts, so no route can use it")

    pooled = set(demands["commodity"][np.isnan(demands["amount"]) & (demands["origin"] != demands["destination"])])
    rows = [
        row for row in np.flatnonzero(commodities["open_amount"] > 0) if commodities["commodity"][row] not in pooled
    ]
    findings.warn_rows(commodities, np.array(rows), "open_amount", "the commodity has no open pair to carry it")

    if capacity_unit == "vehicles":
        converted = np.flatnonzero(commodities["units_per_ton"] != 1)
        findings.warn_rows(commodities, converted, "units_per_ton", "has no effect, as capacities are in vehicles")
    elif len(drafts["payloads"]):
        message = 'payloads have no effect, as capacities are in tons; is capacity_unit = "vehicles" missing?'
        findings.warn(drafts["payloads"].source, message)
