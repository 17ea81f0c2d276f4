"""Checks a model's tables together, and completes them."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from etnam_core.model.blanks import check_blanks
from etnam_core.model.complete import complete, merge_pairs, tidy
from etnam_core.model.draft import Draft, Findings, by_row, filled
from etnam_core.model.methods import STARRED, stars_in
from etnam_core.model.names import check_names
from etnam_core.model.schema import TABLES
from etnam_core.model.sourcing import (
    check_commodities_named,
    check_stars,
    check_supplied,
    warn_of_repeated_limits,
)
from etnam_core.model.table import Table, compact
from etnam_core.model.validate import check_cells, check_one_form, check_rules
from etnam_core.model.whole_numbers import with_whole_numbers

MOST_RATES = 20_000_000


def checked_tables(
    given: Mapping[str, Draft],
    findings: Findings,
    objective: str,
    capacity_unit: str,
    edited: bool,
    untouched: Collection[str] = (),
    star_is_method: bool = False,
) -> dict[str, Table]:
    """Raises InputError with the errors already in `findings` and those found here.

    `untouched` names the tables that come as they are from a valid model, and need no checks of their own.
    """
    drafts = {name: given[name] if name in given else _empty(name) for name in TABLES}
    if not edited:
        warn_of_repeated_limits(drafts["links"], findings)
    drafts = {name: draft if name in untouched else tidy(draft) for name, draft in drafts.items()}
    if not edited:
        drafts = with_whole_numbers(drafts)
    for name, draft in drafts.items():
        check_cells(draft, () if name in untouched else draft.columns, findings)
    if not edited and findings.unread.isdisjoint(("demands", "supplies", "commodities")):
        drafts["supplies"] = check_commodities_named(drafts, findings)
    stars = stars_in({name: draft.columns for name, draft in drafts.items()}, star_is_method)
    check_names(drafts, stars, capacity_unit, edited, findings)
    if "supplies" not in findings.unread and not {"demands", "supplies"} <= set(untouched):
        check_supplied(drafts["demands"], drafts["supplies"], edited, findings)
    check_rules(drafts, objective, capacity_unit, findings)
    if not edited:
        check_one_form(drafts["productivities"], findings)
        if capacity_unit == "vehicles" and not len(drafts["payloads"]) and "payloads" not in findings.unread:
            findings.error("payloads", "capacities in vehicles need payloads; without them nothing can move")
    findings.raise_errors()

    if not edited:
        _warn_of_idle_data(drafts, capacity_unit, findings)
        check_blanks(drafts, stars[STARRED.index("mode")], findings)
    demands = drafts["demands"] if "demands" in untouched else merge_pairs(drafts["demands"], findings)
    check_cells(demands, ["amount"], findings)  # a sum can overflow
    tables = complete(drafts | {"demands": demands})
    _check_size(tables, findings)
    if stars.any() and not findings.errors:
        check_stars(drafts["productivities"], tables, stars, edited, findings)
    findings.raise_errors()
    if not edited:
        tables["links"] = {name: compact(values) for name, values in tables["links"].items()}
    return {name: Table(name, columns) for name, columns in tables.items()}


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
    links, commodities, supplies = drafts["links"], drafts["commodities"], drafts["supplies"]
    loops = np.flatnonzero(links["from"] == links["to"])
    findings.warn_rows(links, loops, "", "the link ends where it starts, so no route can use it")

    if len(supplies):
        wanted, names = set(drafts["demands"]["commodity"]), supplies["commodity"]
        rows = [row for row, name in enumerate(names) if name not in wanted]
        findings.warn_rows(
            supplies, rows, "", lambda row: f"no demand can draw on this supply, as none is for {names[row]!r}"
        )

    if capacity_unit == "vehicles":
        converted = np.flatnonzero(commodities["units_per_ton"] != 1)
        findings.warn_rows(commodities, converted, "units_per_ton", "has no effect, as capacities are in vehicles")
