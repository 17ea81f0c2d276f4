"""What holds a plan back: the summary's sections on limits, the movement constraints, and POP's rows and ranges.

The summary lists and ranks only figures that were worked out.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.model import AMOUNTS, LIMITS, MINIMUMS, TABLES, Model, row_sizes
from etnam_core.output.arrow import floats, texts
from etnam_core.output.names import row_names
from etnam_core.output.solved_run import CAPACITIES, Row, SolvedRun, is_full
from etnam_core.output.totals import minimum_needs
from etnam_core.words.blocks import Blocks, Columns, Gap, Table, note, section
from etnam_core.words.figures import counted, number
from etnam_core.words.limits import (
    UNKNOWN,
    Asset,
    assets,
    in_percent,
    is_minimum,
    is_tight,
    is_two_sided,
    limit_name,
    ranked,
    same_price,
    side_price,
    worth_of,
)

_KINDS = (*LIMITS, *AMOUNTS)
_CHOICES = {"settings": "budget", "commodities": "demands"}  # where a kind is not chosen by its table
_CHOSEN_BY = {kind.name: _CHOICES.get(kind.table, kind.table) for kind in _KINDS}
RANGE_KINDS = {
    choice: tuple(kind for kind, own in _CHOSEN_BY.items() if own == choice) for choice in _CHOSEN_BY.values()
}

_NO_PRICES = "Only an optimal run has shadow prices and ranges."
_MOST_LIMITS, _MOST_AMOUNTS = 5, 3
_DIGITS = 6


def _is_of(solved: SolvedRun, kinds: Sequence[str]) -> np.ndarray:
    """[row of `constraints`]"""
    return floats(pc.is_in(solved.tables["constraints"]["kind"], texts(kinds)).cast(pa.int64())) > 0


def _minimums(solved: SolvedRun) -> list[Row]:
    return solved.rows("constraints", np.flatnonzero(_is_of(solved, [kind.name for kind in MINIMUMS])))


def _unmet(solved: SolvedRun) -> list[Row]:
    lacking = solved.outcome.shortfall[minimum_needs(solved.model)]
    return [row for row, lacks in zip(_minimums(solved), lacking, strict=True) if lacks]


def unmet_minimums(solved: SolvedRun) -> Blocks:
    rows = sorted(_unmet(solved), key=lambda row: row["used"] - row["rhs"])
    title = "Minimums not met yet" if solved.summary["status"] == "stopped" else "Minimums that cannot be met"
    yield section(title, len(rows), _MOST_LIMITS)
    rows = rows[:_MOST_LIMITS]
    columns = {"minimum": [row["rhs"] for row in rows], "the plan reaches": [row["used"] for row in rows]}
    yield solved.limit_table(rows, columns, "", _DIGITS)


def causes(solved: SolvedRun) -> Blocks:
    unmet = set(map(_key, _unmet(solved)))  # they have a section of their own
    every = [row for row in solved.rows("bottlenecks") if _key(row) not in unmet]
    yield from (_causes_over_time if solved.model.periods else _causes)(solved, every)
    if any(is_minimum(row["kind"]) for row in every):
        yield note("For a minimum, the figure is for one unit less.")


def _relief(solved: SolvedRun) -> str:
    return "cuts the shortfall by" if solved.lacks_minimums else f"delivers ({solved.units.cargo})"


def _causes(solved: SolvedRun, every: list[Row]) -> Blocks:
    known = [row for row in every if row["relief_alone"] is not None]
    known.sort(key=lambda row: (-row["relief_alone"], -(row["relief_together"] or 0)))
    rows = known[:_MOST_LIMITS]
    limits = solved.tables["constraints"]
    named = limits.filter(pc.is_in(limits["name"], texts([row["name"] for row in rows])))
    size = {(row["kind"], row["name"]): row["rhs"] for row in map(in_percent, named.to_pylist())}
    yield section("Limits that cause it", len(every), _MOST_LIMITS)
    columns = {
        "size": [size[row["kind"], row["name"]] for row in rows],
        f"one more unit {_relief(solved)}": [row["relief_alone"] for row in rows],
    }
    empty = "None was worked out." if every else f"None: {solved.more} would not help."
    yield solved.limit_table(rows, columns, empty, _DIGITS)
    yield from _groups(solved, rows, "relief_alone", sorted(known, key=lambda row: -(row["relief_together"] or 0)))
    # Alone, a limit removes at most its relief.
    least = rows[-1]["relief_alone"] if len(rows) == _MOST_LIMITS else 0
    yield from _left_out(solved, sum(row["relief_alone"] is None and row["relief"] > least for row in every), "limit")


def _causes_over_time(solved: SolvedRun, every: list[Row]) -> Blocks:
    found, units = assets(every), solved.units
    title, empty = "Limits that cause it", f"None: {solved.more} would not help."
    if solved.summary["status"] == "optimal":
        title = f"What rules out one {units.period_noun} sooner"
        empty = f"No limit: the goods cannot get there sooner, even with {solved.more}."
    yield section(title, len(found), _MOST_LIMITS)
    yield from _asset_table(solved, found[:_MOST_LIMITS], f"each unit {_relief(solved)}", empty)
    if found and not found[0].least:
        yield from solved.groups(found[0].rows, 1)


def _asset_table(solved: SolvedRun, found: list[Asset], effect: str, empty: str) -> Blocks:
    """A line for each limit, with all its periods together."""
    units = solved.units
    columns: dict[str, Sequence] = {
        "when": [units.when(asset.periods) or "in total" * bool(units.periods) for asset in found],
        effect + " at first" * bool(units.periods): [
            each.least if each.is_exact else each.worth(_figure) for each in found
        ],
    }
    if any(reaches := [asset.reach for asset in found]):
        columns["for at least"] = ["no end" if reach == inf else reach or None for reach in reaches]
    yield solved.limit_table([{"kind": each.kind, "name": each.name} for each in found], columns, empty, _DIGITS)
    if found and units.periods:
        remark = f"These are rates for a small change {units.when(units.periods)}. A whole unit may be worth less."
        if not all(asset.is_exact for asset in found):
            remark += f" Only bounds are known where the {units.period_noun}s' prices may not add up."
        yield note(remark)


def _figure(value: float) -> str:
    return number(value, _DIGITS)


def _limits_over_time(solved: SolvedRun, full: list[Row]) -> Blocks:
    every, objective = assets(full), solved.objective
    found = [asset for asset in every if asset.most]
    title = "What adds to the cost of that finish" if solved.model._objective.finishes else "What binds"
    yield section(title, len(found), _MOST_LIMITS)
    empty = f"Nothing: {solved.more} would not change the {objective.measure}."
    if any(row["shadow_price"] for asset in every for row in asset.rows):
        empty = f"No single limit: more of any one alone would not change the {objective.measure}."
    yield from _asset_table(solved, found[:_MOST_LIMITS], f"each unit {objective.gain}s", empty)
    if found and objective.caveat:
        yield note(objective.caveat)
    yield from solved.groups([row for asset in every[:_MOST_LIMITS] if not asset.least for row in asset.rows], 1)


def binding(solved: SolvedRun) -> Blocks:
    price, size, used = (solved.numbers("constraints", name) for name in ("shadow_price", "rhs", "used"))
    may_bind = (price != 0) | (used >= size * (1 - 1e-6))
    limits = _limits_over_time if solved.model.periods else _limits
    yield from limits(solved, solved.rows("constraints", np.flatnonzero(_is_of(solved, CAPACITIES) & may_bind)))
    if costly := [asset for asset in assets(_minimums(solved)) if asset.most]:
        yield section("Minimums that bind", len(costly), _MOST_LIMITS)
        yield from _asset_table(solved, costly[:_MOST_LIMITS], f"each unit less {solved.objective.gain}s", "")
    if not solved.summary["shortfall"]:
        yield from _deliveries(solved, np.flatnonzero(_is_of(solved, ("demand", "pool")) & (size > 0)))


def _limits(solved: SolvedRun, full: list[Row]) -> Blocks:
    known = ranked((row for row in full if row["worked_out"]), worth_of)
    rows, unknown = known[:_MOST_LIMITS], [row for row in full if not row["worked_out"]]
    objective = solved.objective
    more, less = ([side_price(row, side, -objective.harm) for row in rows] for side in ("above", "below"))
    columns: dict[str, Sequence] = {"size": [row["rhs"] for row in rows]}
    columns[f"one more {objective.gain}s"] = more
    if not all(below is None or same_price(above, below) for above, below in zip(more, less, strict=True)):
        columns[f"one less {objective.loss}s"] = less
    empty = f"Nothing: {solved.more} would not change the {objective.measure}."
    if any(row["shadow_price"] for row in full):
        empty = "None of the limits that were worked out."
        if not unknown:
            empty = f"No single limit: more of any one alone would not change the {objective.measure}."
    count = len(known) + sum(bool(row["shadow_price"]) for row in unknown)
    yield section("What binds", count, _MOST_LIMITS)
    yield solved.limit_table(rows, _with_ranges(columns, rows), empty, _DIGITS)
    if rows and objective.caveat:
        yield note(objective.caveat)
    by_joint = ranked(known, lambda row: worth_of(row)._replace(whole_gain=0, gain=0))
    yield from _groups(solved, rows, "price_above", by_joint)
    if len(rows) == _MOST_LIMITS:  # one more unit is worth at most the shadow price
        unknown = [row for row in unknown if abs(row["shadow_price"]) * row["rhs"] > worth_of(rows[-1]).whole_gain]
    left_out = sum(bool(row["shadow_price"]) or is_full(row["used"], row["rhs"]) for row in unknown)
    yield from _left_out(solved, left_out, "limit")


def _groups(solved: SolvedRun, listed: list[Row], alone: str, best_first: list[Row]) -> Blocks:
    """The groups that explain a 0 in the list, or else the first of `best_first`."""
    unexplained = [row for row in listed if row["together_with"] and not row[alone]]
    return solved.groups(unexplained) if unexplained else solved.groups(best_first, 1)


def _deliveries(solved: SolvedRun, amounts: np.ndarray) -> Blocks:
    """There may be a million `amounts`, which are rows of `constraints`."""
    price, above, worked_out = (
        solved.numbers("constraints", name)[amounts] for name in ("shadow_price", "price_above", "worked_out")
    )
    cost, unknown = np.where(np.isnan(above), inf, above), worked_out != 1
    objective, finishes = solved.objective, solved.model._objective.finishes
    # Where the finish or the profit is the aim, a demand that cannot grow is no news.
    known = np.flatnonzero(~unknown & (cost > 0) & ((cost < inf) | (not (finishes or objective.earns))))
    known = known[np.lexsort((-price[known], -cost[known]))]
    if solved.model.periods:  # each demand once, in its dearest period
        name = row_names(solved.model).name[np.isfinite(row_sizes(solved.model))][amounts]
        known = known[np.sort(np.unique(name[known], return_index=True)[1])]
        unknown &= ~np.isin(name, name[known])
    dearest = known[:_MOST_AMOUNTS]
    rows = solved.rows("constraints", amounts[dearest])
    if not rows:
        return
    title = "Where more demand would pay" if objective.earns else "Dearest deliveries"
    yield section(title, len(known) + int(np.count_nonzero(price[unknown] > 0)), _MOST_AMOUNTS)
    heading = f"one more adds to {objective.measure}" if objective.is_penalised or objective.earns else "one more costs"
    columns: dict[str, Sequence] = {
        "amount": [row["rhs"] for row in rows],
        heading: [side_price(row, "above") for row in rows],
    }
    yield solved.limit_table(rows, _with_ranges(columns, rows), "", _DIGITS)
    least = cost[dearest[-1]] if len(rows) == _MOST_AMOUNTS else 0
    yield from _left_out(solved, int(np.count_nonzero(cost[unknown] > least)), "amount")


def _with_ranges(columns: Columns, rows: list[Row]) -> Columns:
    """A range is that of the shadow price, so it is shown only beside the same price for one more unit."""

    def ends(row: Row) -> tuple[float | str | None, ...]:
        low, high = row["range_low"], row["range_high"]
        if not row["price_above"] or not same_price(row["price_above"], row["shadow_price"]):
            return None, None
        if high is not None and high <= row["rhs"] * (1 + 1e-9):
            return "no end" if low is None else low, None  # the price goes on, but the range does not say how far
        return tuple("no end" if end is None else end for end in (low, high))

    found = [ends(row) for row in rows]
    if all(low is None for low, _ in found):
        return columns
    return {**columns, "holds from": [low for low, _ in found], "to": [high for _, high in found]}


def _left_out(solved: SolvedRun, count: int, noun: str) -> Blocks:
    if count:
        advice = solved.for_exact_prices.capitalize()
        text = f"Not worked out, and so left out: {counted(count, noun)} that may belong here. {advice}."
        yield note(text)


def movement_constraints(solved: SolvedRun) -> Blocks:
    status, rows = solved.summary["status"], solved.rows("constraints")
    causes = {_key(row): row for row in solved.rows("bottlenecks") if status == "infeasible"}

    def constrains(row: Row) -> bool:
        priced = any(row[name] for name in ("shadow_price", "price_above", "price_below", "price_together"))
        if is_minimum(row["kind"]):
            return is_tight(row)
        if row["kind"] in CAPACITIES:
            return is_full(row["used"], row["rhs"]) or priced or _key(row) in causes
        at_most = bool(row["worked_out"]) and row["price_above"] is None
        return priced or (row["rhs"] > 0 and (at_most or not is_full(row["used"], row["rhs"])))

    limits = (row for row in rows if row["kind"] in CAPACITIES)
    if solved.model.periods and status == "optimal" and (lasting := assets(limits)):
        yield from _asset_table(solved, lasting, f"each unit {solved.objective.gain}s", "")
        yield Gap()
    rows = [row for row in rows if constrains(row)]
    columns = _sizes(rows)
    if status == "optimal":
        if all(map(is_two_sided, rows)):
            remark = (
                f"A shadow price is the change in {solved.objective.measure} for one more unit of the limit or amount."
            )
            columns["shadow price"] = [row["shadow_price"] for row in rows]
        else:
            columns |= _sides(rows)
            remark = _about_sides(solved)
    elif status == "infeasible":
        remark = f"Relief is the shortfall, in {solved.units.cargo}, that one more unit of the limit alone removes."
        remark += " For a minimum, it is for one unit less." * any(is_minimum(kind) for kind, _, _ in causes)
        found = [causes.get(_key(row)) for row in rows]
        columns["relief"] = [row and (UNKNOWN if row["relief_alone"] is None else row["relief_alone"]) for row in found]
    else:
        remark = f"These limits are full, and these amounts unmet. {_NO_PRICES}"
    yield from _noted(solved, remark, rows, columns, "No limit constrains the plan.", 7)
    yield from solved.groups(list(causes.values()) if status == "infeasible" else rows)


def _key(row: Row) -> tuple[str, str, str | None]:
    return row["kind"], row["name"], row["period"]


def _sides(rows: list[Row]) -> Columns:
    return {f"price {side}": [side_price(row, side) for row in rows] for side in ("above", "below")}


def _about_sides(solved: SolvedRun) -> str:
    return (
        f"The price above is the change in {solved.objective.measure} for each unit added to a limit or amount. "
        "The price below is the same rate just below its present size."
    )


def _noted(solved: SolvedRun, remark: str, rows: list[Row], columns: Columns, empty: str, digits: int) -> Blocks:
    if any(UNKNOWN in cells for cells in columns.values()):
        remark += f" A {UNKNOWN} was not worked out; {solved.for_exact_prices}."
    if rows:
        yield note(remark)
    yield solved.limit_table(rows, columns, empty, digits)


def _sizes(rows: list[Row]) -> dict[str, Sequence]:
    return {"size": [row["rhs"] for row in rows], "used": [row["used"] for row in rows]}


def row_numbers(solved: SolvedRun) -> Blocks:
    kinds = solved.tables["constraints"]["kind"].to_pylist()
    model = solved.model
    shown = [
        kind
        for kind in _KINDS
        if kind.count(model)
        or (kind.table in TABLES and TABLES[kind.table][kind.column].since == TABLES[kind.table].since == 1)
    ]
    counts = [kinds.count(kind.name) for kind in shown]
    first = [kinds.index(kind.name) + 1 if count else None for kind, count in zip(shown, counts, strict=True)]
    columns: dict[str, Sequence] = {
        "kind": [kind.name for kind in shown],
        "rows": counts,
        "first": first,
        "last": [start + count - 1 if start else None for start, count in zip(first, counts, strict=True)],
        "each row is": [kind.meaning for kind in shown],
    }
    yield Table(columns)


def range_names(model: Model) -> dict[str, bool]:
    """Each limit and amount by its name, alone and after its kind, and whether any of that name has a size."""
    found: dict[str, bool] = {}
    for kind in filter(lambda kind: kind.count(model), _KINDS):
        row, names = kind.members(model)[1], kind.labels(model)
        has_size = np.isin(np.arange(len(names)), row[np.isfinite(kind.sizes(model))])
        for name, sized in zip(names, has_size.tolist(), strict=True):
            for spelt in (name, limit_name(kind.name, name)):
                found[spelt] = found.get(spelt, False) or sized
    return found


def ranges(solved: SolvedRun) -> Blocks:
    kinds = {kind for choice in solved.ranges or RANGE_KINDS for kind in RANGE_KINDS.get(choice, ())}
    names = set(solved.ranges)
    numbered = {
        place: row
        for place, row in enumerate(solved.rows("constraints"), 1)
        if row["kind"] in kinds or row["name"] in names or limit_name(row["kind"], row["name"]) in names
    }
    rows = list(numbered.values())
    columns = {"row": list(numbered), **_sizes(rows)}
    remark = _NO_PRICES
    if solved.summary["status"] == "optimal":
        remark = "Each price holds while its limit stays from low to high and the others stay fixed."
        columns["shadow price"] = [row["shadow_price"] for row in rows]
        for end in ("low", "high"):
            columns[end] = [_end(row[f"range_{end}"], row["shadow_price"]) for row in rows]
    yield from _noted(solved, remark, rows, columns, "The model has no such limits.", 6)
    if solved.summary["status"] == "optimal" and (kinked := [row for row in rows if not is_two_sided(row)]):
        yield Gap()
        remark = f"For these, the range ends at the present size, where the price may change. {_about_sides(solved)}"
        yield from _noted(solved, remark, kinked, _sides(kinked), "", 6)
        yield from solved.groups(kinked)


def _end(value: float | None, price: float | None) -> float | str | None:
    return "no end" if value is None and price is not None else value
