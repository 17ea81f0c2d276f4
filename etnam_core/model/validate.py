"""Checks a model's tables together, and completes them.

Edits of numbers run `check_cells` and `check_rules` for every variant, so each rule is quick when it holds.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from math import inf, isnan
from pathlib import PurePath
from typing import Any

import numpy as np

from etnam_core.errors import suggestion
from etnam_core.model.blanks import check_blanks
from etnam_core.model.cells import as_text
from etnam_core.model.complete import complete, merge_pairs, tidy, with_whole_numbers
from etnam_core.model.contents import UNITS, Contents
from etnam_core.model.draft import Draft, Findings, by_row, filled
from etnam_core.model.methods import STARRED, Methods, stars_in, with_star_as_name
from etnam_core.model.minimum_rules import check_minimums
from etnam_core.model.names import check_names
from etnam_core.model.objectives import objective_kind
from etnam_core.model.penalties import has_penalties
from etnam_core.model.period_names import PeriodNames
from etnam_core.model.recipe_rules import check_idle_recipes, check_recipe_rows, check_supplied, drawn_commodities
from etnam_core.model.schedule_rules import check_forms, check_values, with_known_changes, with_known_names
from etnam_core.model.schema import INPUT_TABLES, TABLES
from etnam_core.model.table import Columns, Table, compact
from etnam_core.model.time_rules import (
    check_size,
    check_timeless,
    check_times,
    warn_of_idle_times,
    with_period_names,
)

MOST_RATES = 20_000_000
_LONGEST_UNIT = 40
_SOURCES = ("supplies", "stocks", "recipes", "plants")


def checked_tables(
    given: Mapping[str, Draft],
    findings: Findings,
    objective: str,
    capacity_unit: str,
    periods: tuple[str, ...],
    edited: bool,
    untouched: Collection[str] = (),
    *,
    budget: float = inf,
    fair_shares: bool = False,
) -> dict[str, Table]:
    """Raises InputError with the errors already in `findings` and those found here.

    `untouched` names the tables that come as they are from a valid model, and need no checks of their own.
    """
    drafts = {name: given[name] if name in given else _empty(name) for name in TABLES}
    if not edited:
        _warn_of_repeated_limits(drafts["links"], findings)
    drafts = {name: draft if name in untouched else tidy(draft) for name, draft in drafts.items()}
    if not edited:
        drafts = with_whole_numbers(drafts)
    for name, draft in drafts.items():
        check_cells(draft, () if name in untouched else draft.columns, findings)
    if periods:
        drafts = _with_time_spelt(drafts, periods, untouched, findings)
    if not edited and findings.unread.isdisjoint(("demands", "supplies", "commodities")):
        drafts["supplies"] = _check_commodities_named(drafts, findings)
    stars = stars_in({name: draft.columns for name, draft in drafts.items()})
    if not stars[STARRED.index("method")].any():
        uses = drafts["productivities"]
        drafts["productivities"] = replace(uses, columns=with_star_as_name(uses.columns))
    check_names(drafts, stars, capacity_unit, edited, findings)
    if findings.unread.isdisjoint(_SOURCES) and not {"demands", *_SOURCES} <= set(untouched):
        check_supplied(drafts, edited, findings)
    check_rules(drafts, objective, capacity_unit, periods, findings)
    if not edited:
        check_one_form(drafts["productivities"], findings)
        if capacity_unit == "vehicles" and not len(drafts["payloads"]) and "payloads" not in findings.unread:
            findings.error("payloads", "capacities in vehicles need payloads; without them nothing can move")
    findings.raise_errors()

    if not edited:
        drawn = drawn_commodities({name: draft.columns for name, draft in drafts.items()})
        _warn_of_idle_data(drafts, drawn, capacity_unit, findings)
        if periods:
            warn_of_idle_times(drafts, drawn, periods, findings)
        if objective_kind(objective).earns and np.isnan(drafts["demands"]["price"]).all():
            message = f"no row has a price, so under {objective} nothing is earned, and the profit is minus the cost"
            findings.warn(drafts["demands"].source, message)
        if len(drafts["recipes"]):
            check_idle_recipes(drafts, drawn, findings)
        check_blanks(drafts, stars[STARRED.index("mode")], findings)
    demands = drafts["demands"] if "demands" in untouched else merge_pairs(drafts["demands"], findings)
    check_cells(demands, ["amount"], findings)  # a sum can overflow
    tables = complete(drafts | {"demands": demands})
    _check_size(tables, findings)
    if stars.any() and not findings.errors:
        _check_stars(drafts["productivities"], tables, stars, edited, findings)
    if (periods or fair_shares or budget < inf or _has_chain_rules(tables, objective)) and not findings.errors:
        check_size(tables, Methods(tables, stars).most, periods, fair_shares, findings)
    findings.raise_errors()
    if not edited:
        tables["links"] = {name: compact(values) for name, values in tables["links"].items()}
    frozen: dict[str, Any] = {name: Table(name, columns) for name, columns in tables.items()}
    model = Contents(**frozen, objective=objective, capacity_unit=capacity_unit, periods=periods)
    check_values(model, drafts["schedule"], edited, findings)
    findings.raise_errors()
    check_minimums(model, drafts | {"demands": demands}, edited, findings)
    findings.raise_errors()
    if fair_shares and not edited and not has_penalties(model):
        findings.warn("fair_shares", "has no effect, as no demand or commodity has a shortfall_penalty above 0")
    return frozen


def _has_chain_rules(tables: Mapping[str, Columns], objective: str) -> bool:
    """Such a model is searched as one with periods is, and has the same limits."""
    amounts = [columns[name] for columns in tables.values() for name in ("minimum", "handling_cost") if name in columns]
    return bool(
        objective_kind(objective).earns
        or len(tables["plants"]["node"])
        or np.isfinite(tables["shared_limits"]["share"]).any()
        or any(values.any() for values in amounts if values.dtype != object)
    )


def _with_time_spelt(
    given: Mapping[str, Draft], periods: tuple[str, ...], untouched: Collection[str], findings: Findings
) -> dict[str, Draft]:
    """With the periods, and the changes and names of the schedule, spelt as the model has them."""
    names = PeriodNames(periods)
    drafts = {
        table: draft if table in untouched else with_period_names(draft, names, findings)
        for table, draft in given.items()
    }
    if len(drafts["schedule"]):
        demands, schedule = drafts["demands"], with_known_changes(drafts["schedule"], findings)
        kept = demands.take(np.flatnonzero(demands["origin"] != demands["destination"]))
        drafts["schedule"] = with_known_names(schedule, complete(drafts | {"demands": kept}), findings)
    return drafts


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


def _warn_of_idle_data(
    drafts: Mapping[str, Draft], drawn: Collection[str], capacity_unit: str, findings: Findings
) -> None:
    links, commodities, supplies = drafts["links"], drafts["commodities"], drafts["supplies"]
    loops = np.flatnonzero(links["from"] == links["to"])
    findings.warn_rows(links, loops, "", "the link ends where it starts, so no route can use it")

    if len(supplies):
        wanted, names = {*drafts["demands"]["commodity"], *drawn}, supplies["commodity"]
        rows = [row for row, name in enumerate(names) if name not in wanted]
        findings.warn_rows(
            supplies, rows, "", lambda row: f"no demand can draw on this supply, as none is for {names[row]!r}"
        )

    if capacity_unit == "vehicles":
        converted = np.flatnonzero(commodities["units_per_ton"] != 1)
        findings.warn_rows(commodities, converted, "units_per_ton", "has no effect, as capacities are in vehicles")


def check_choice(place: str, value: object, choices: tuple[str, ...], findings: Findings) -> None:
    if value not in choices:
        findings.error(place, f"{value!r} is not one of {', '.join(choices)}{suggestion(str(value), choices)}")


def check_cells(draft: Draft, names: Iterable[str], findings: Findings) -> None:
    """Check the named columns, each cell on its own."""
    for name in names:
        column = INPUT_TABLES[draft.name].get(name)
        if column is None:
            continue
        if column.kind == "number":
            _check_numbers(draft, name, findings)
        elif column.required and not column.blank_help:
            findings.error_rows(draft, np.flatnonzero(draft[name] == ""), name, "is blank, and needs a name")


def _check_numbers(draft: Draft, name: str, findings: Findings) -> None:
    column, values = INPUT_TABLES[draft.name][name], draft[name]
    if column.sign == "positive":
        rows = np.flatnonzero(values <= 0)
        findings.error_rows(draft, rows, name, lambda row: f"must be above 0, but is {values[row]:.12g}")
    elif column.sign == "not negative":
        rows = np.flatnonzero(values < 0)
        findings.error_rows(draft, rows, name, lambda row: f"cannot be negative, but is {values[row]:.12g}")
    if column.blank != inf and name not in ("hours", "set"):  # where that depends on other cells
        findings.error_rows(draft, np.flatnonzero(np.isinf(values)), name, "must be finite; it cannot be unlimited")
    may_be_blank = isnan(float(column.blank)) and (not column.required or bool(column.blank_help))
    if not may_be_blank:
        findings.error_rows(draft, np.flatnonzero(np.isnan(values)), name, "is blank, and needs a number")


def check_one_form(uses: Draft, findings: Findings) -> None:
    """Only an edit may leave a productivity beside a payload; written down together, they may disagree."""
    both = ~np.isnan(uses["productivity"]) & ~np.isnan(uses["payload"]) & ~np.isnan(uses["round_trip"])
    message = "give either productivity, or payload and round_trip, but not both"
    findings.error_rows(uses, np.flatnonzero(both), "productivity", message)


def check_rules(
    drafts: Mapping[str, Draft], objective: str, capacity_unit: str, periods: tuple[str, ...], findings: Findings
) -> None:
    """Check the numbers that depend on each other or on the settings."""
    if periods:
        check_times(drafts, objective, periods, findings)
        check_forms(drafts["schedule"], findings)
    elif "periods" not in findings.unread:
        check_timeless(drafts, objective, findings)
    _check_productivities(drafts["productivities"], findings)
    check_recipe_rows(drafts["recipes"], findings)
    endless = np.flatnonzero(drafts["links"]["hours"] == inf)
    message = "must be finite on an open link; give its hours, or close it with a capacity of 0"
    findings.error_rows(drafts["links"], endless[drafts["links"]["capacity"][endless] != 0], "hours", message)
    if objective_kind(objective).needs_hours and "modes" not in findings.unread:
        _check_hours(drafts["links"], drafts["modes"], objective, findings)
    if not objective_kind(objective).is_flow and "commodities" not in findings.unread:
        _check_open_pairs(drafts["demands"], drafts["commodities"], findings)
    _check_blank_amounts(drafts["demands"], objective, findings)
    if capacity_unit != "vehicles":
        message = 'needs capacity_unit = "vehicles" and payloads; money for each ton goes under toll'
        findings.error_rows(drafts["links"], np.flatnonzero(drafts["links"]["vehicle_toll"]), "vehicle_toll", message)
    else:
        limits, nodes = drafts["shared_limits"], drafts["nodes"]
        message = "is a share of the weight that is delivered, so it needs capacities in tons; give a capacity instead"
        findings.error_rows(limits, np.flatnonzero(limits["share"] < inf), "share", message)
        limited = np.flatnonzero(nodes["capacity"] < inf)
        message = "is blank, but a capacity in vehicles needs the mode whose vehicles it counts"
        findings.error_rows(nodes, limited[nodes["mode"][limited] == ""], "mode", message)


def _check_productivities(uses: Draft, findings: Findings) -> None:
    direct, payload, trip = (~np.isnan(uses[name]) for name in ("productivity", "payload", "round_trip"))
    message = "is blank; give a productivity, or a payload and a round_trip"
    findings.error_rows(uses, np.flatnonzero(~(direct | payload | trip)), "productivity", message)
    findings.error_rows(uses, np.flatnonzero(payload & ~trip), "round_trip", "is blank, but a payload needs one")
    findings.error_rows(uses, np.flatnonzero(trip & ~payload), "payload", "is blank, but a round_trip needs one")


def _check_hours(links: Draft, modes: Draft, objective: str, findings: Findings) -> None:
    untimed = np.flatnonzero(np.isnan(links["hours"]) & (links["capacity"] != 0))
    link_modes = links["mode"][untimed]
    for mode in sorted(set(link_modes.tolist()) - set(modes["mode"][~np.isnan(modes["speed"])])):
        rows = untimed[link_modes == mode]
        others = f" (and {len(rows) - 1:,} more of its links)" if len(rows) > 1 else ""
        message = f"{objective} needs the hours of this link{others}: give them, or give mode {mode!r} a speed"
        findings.error_rows(links, rows[:1], "hours", message)


def _check_blank_amounts(demands: Draft, objective: str, findings: Findings) -> None:
    rows = np.flatnonzero(np.isnan(demands["amount"]))
    supplied = demands["origin"][rows] == ""
    if not objective_kind(objective).is_flow:
        message = f"is blank, but a demand with no origin needs an amount under {objective}"
        findings.error_rows(demands, rows[supplied], "amount", message)
    message = "a row with a blank amount cannot have one; give the penalty of open pairs in commodities"
    findings.error_rows(demands, rows[~np.isnan(demands["shortfall_penalty"][rows])], "shortfall_penalty", message)


def _check_open_pairs(demands: Draft, commodities: Draft, findings: Findings) -> None:
    pooled = set(commodities["commodity"][~np.isnan(commodities["open_amount"])])
    names = demands["commodity"]
    rows = [row for row in np.flatnonzero(np.isnan(demands["amount"])).tolist() if demands["origin"][row]]
    rows = [row for row in rows if names[row] not in pooled and demands["origin"][row] != demands["destination"][row]]
    message = "is blank, which makes this an open pair, but commodity {!r} has no open_amount"
    findings.error_rows(demands, rows, "amount", lambda row: message.format(names[row]))


def checked_units(given: Mapping[str, Any], findings: Findings, place: str = "") -> dict[str, str]:
    """Those of the settings `given` that name a unit."""
    units = {}
    for key, example in UNITS.items():
        value, where = given.get(key), f"{place}, {key}" if place else key
        if value is None:
            continue
        text = " ".join(as_text(value).split()) if isinstance(value, str) else None
        if text is None or text.replace(".", "").replace(",", "").isdecimal():
            advice = "their count or their names go under periods" if key == "period" else "nothing is converted"
            findings.error(where, f"must be a name, such as {example}, not {value!r}; {advice}")
        elif len(text) > _LONGEST_UNIT or not text.isprintable():
            findings.error(where, f"must be a name of at most {_LONGEST_UNIT} printable characters, such as {example}")
        elif text:
            units[key] = text
    return units


def _check_commodities_named(drafts: Mapping[str, Draft], findings: Findings) -> Draft:
    """Whether only one of supplies and demands names its commodities. Gives the supplies that are left to check."""
    demands, supplies = drafts["demands"], drafts["supplies"]
    wanted, stocked = demands["commodity"], supplies["commodity"]
    unnamed = stocked == "default"
    if (
        unnamed.any()
        and len(demands)
        and "default" not in wanted
        and "default" not in drafts["commodities"]["commodity"]
    ):
        lacking, other = supplies, demands
    elif len(supplies) and not unnamed.any() and "" in demands["origin"] and (wanted == "default").all():
        lacking, other, unnamed = demands, supplies, ~unnamed
    else:
        return supplies
    fault = f"but the {other.name} name theirs, such as {other['commodity'][0]!r}"
    if unnamed.all():
        advice = f"add a commodity column to {PurePath(lacking.source).name}, and fill it in"
        findings.error(lacking.source, f"names no commodity, {fault}; {advice}")
    else:
        findings.error_rows(lacking, np.flatnonzero(unnamed), "commodity", f"names no commodity, {fault}")
    # So that one mistake is reported once.
    findings.unread.add("supplies")
    return replace(supplies, columns={**supplies.columns, "commodity": np.where(unnamed, "", stocked)})


def _check_stars(
    uses: Draft, tables: Mapping[str, Columns], stars: np.ndarray, edited: bool, findings: Findings
) -> None:
    """`tables` are complete."""
    methods = Methods(tables, stars)
    ties = {tie.row: tie for tie in methods.ties}

    def tied(row: int) -> str:
        _, earlier, commodity, mode, method = ties[row]
        return (
            f"ties with {uses.locate(earlier, '')}: both have as many *, and give a rate of {uses['resource'][row]!r} "
            f"for commodity {tables['commodities']['commodity'][commodity]!r} on mode "
            f"{tables['modes']['mode'][mode]!r} by method {method!r}; remove one, or add a row with fewer *"
        )

    def unmatched(row: int) -> str:
        name, known = uses["method"][row], uses["method"][~stars.any(axis=0)]
        hint = "; write * for every method" if name in known else suggestion(name, known)
        hint = hint or "; name a method that exists, or delete the row"
        return f"has no effect: no method {name!r} exists there, and a row with * creates none{hint}"

    findings.error_rows(uses, sorted(ties), "", tied)
    findings.error_rows(uses, [] if edited else sorted(methods.unmatched), "method", unmatched)


def _warn_of_repeated_limits(links: Draft, findings: Findings) -> None:
    """`links` are as they were typed."""
    cells, repeated = links["shared_limits"], {}
    for cell in set(cells.tolist()):
        names = [name.strip() for name in cell.split("|")]
        if twice := [name for name in names if name and names.count(name) > 1]:
            repeated[cell] = twice[0]
    rows = [row for row, cell in enumerate(cells) if cell in repeated] if repeated else []
    message = "lists {!r} more than once, but the link counts toward it only once"
    findings.warn_rows(links, rows, "shared_limits", lambda row: message.format(repeated[cells[row]]))
