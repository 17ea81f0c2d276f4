"""How two plans differ: for `compare` and for `solve --edit`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from etnam_core.words.blocks import Blocks, Heading, Paragraph, Table, note
from etnam_core.words.figures import capital
from etnam_core.words.limits import UNKNOWN, groups, is_minimum, limit_name, side_price, together
from etnam_core.words.objective import Objective, Spending, difference, movement
from etnam_core.words.units import Units

from ..results.compare import FIGURES, IN_SALES, Row, where_it_binds

CAVEATS = {
    "infeasible": "is infeasible: its plan is the one that falls least short",
    "stopped": "was stopped at a limit: its plan is not the best one, and may deliver little",
}
_SHIFT = ("before", "after", "change")
_DATES = ("period", "leaves", "delivered_in")
_PRICES = ("price_above", "price_below")


def verdict(one: Row, other: Row, units: Units) -> str:
    """For two optimal plans of one objective."""
    # Only a penalty lets an optimal plan fall short. The units may be those of a model that has none.
    is_penalised = units.is_penalised or bool(one["shortfall"] or other["shortfall"])
    objective = Objective(one["objective"], replace(units, is_penalised=is_penalised))
    moves = movement(one["objective_value"], other["objective_value"], units, objective.unit)
    before, after = (Spending(run["cost"], run["shortfall"]) for run in (one, other))
    return " ".join([f"The {objective.aim} {moves}.", *(objective.apart(before, after) if is_penalised else ())])


def totals(one: Row, other: Row, units: Units) -> Blocks:
    # The values of two objectives are not in one unit.
    names = [name for name in FIGURES if name != "objective_value" or one["objective"] == other["objective"]]
    names += [name for name in ("late", *IN_SALES) if one[name] or other[name]]
    pairs = [(one[name], other[name]) for name in names]
    changes = [None if None in pair else difference(*pair) for pair in pairs]
    before, after = zip(*pairs, strict=True)
    unit_of = {
        "objective_value": Objective(one["objective"], units).unit,
        "cost": units.money,
        "revenue": units.money,
        "unit_hours": units.time,
    }
    named = [units.per_period(unit_of.get(name, units.weight)) for name in names]
    yield Table({"": names, "before": before, "after": after, "change": changes, "in": named})
    if one["finish"] and other["finish"] and one["finish"] != other["finish"] and units.periods:
        yield Paragraph(f"The finish is {units.when([other['finish']])}, and was {units.when([one['finish']])}.")
    change = dict(zip(names, changes, strict=True))
    if (change["cost"] or 0) < 0 < (change["shortfall"] or 0):
        yield Paragraph("The lower cost need not be a saving: it covers only what is delivered.")


@dataclass(frozen=True)
class Listing:
    """Lists the first `most` rows of each part that a comparison has."""

    units: Units
    most: int | None
    for_the_rest: str
    for_exact_prices: str
    with_empty: bool = True

    def parts(self, found: Mapping[str, Any]) -> Blocks:
        def section(title: str, rows: Sequence[Row], *names: str) -> Blocks:
            return self._section(title, *_over_periods(rows, (*names, "period", *_SHIFT), self.units))

        if found["limits"] is not None:
            yield from self._limits(found, "began")
            yield from self._limits(found, "ceased")
        for part, title in (("demands", "Deliveries"), ("late", "Delivered late")):
            if found[part]:
                rows = [{**row, "origin": row["origin"] or "any supply"} for row in found[part]]
                yield from section(title, rows, "commodity", "origin", "destination")
        if found["supplies"]:
            yield from section("Taken from supplies", found["supplies"], "commodity", "node")
        if found["plants"]:
            yield from section("Batches made", found["plants"], "node", "recipe")
        if found["surplus"]:
            yield from section("Made and discarded", found["surplus"], "node", "recipe", "commodity")
        if found["stocks"]:
            rows = [{**row, "commodity": row["commodity"] or "all"} for row in found["stocks"]]
            yield from section("Held in stock", rows, "commodity", "node")
        if found["modes"] is not None:
            title = f"Unit-{self.units.distance or 'miles'} by mode"
            yield from section(title, found["modes"], "mode", "commodity")
        if found["links"] is not None:
            title = f"Load by link, in {self.units.load}" if self.units.weight else "Load by link"
            yield from section(title, found["links"], "link", "mode")
        if found["routes"] is not None:
            for state, title in (("gained", "gained"), ("lost", "lost"), ("shifted", "kept with another flow")):
                rows = [_route(row) for row in found["routes"] if row["state"] == state]
                figures = _SHIFT if state == "shifted" else ("flow",)
                columns = ("commodity", "leaves", "delivered_in", *figures, "path")
                yield from self._section(f"Routes {title}", *_over_periods(rows, columns, self.units))

    def _section(self, title: str, rows: Sequence[Row], columns: Sequence[str]) -> Blocks:
        if not rows and not self.with_empty:
            return
        shown = rows[: self.most]
        yield Heading(title)
        yield Table({name.replace("_", " "): [row[name] for row in shown] for name in columns})
        if len(rows) > len(shown):
            yield note(f"and {len(rows) - len(shown):,} more{self.for_the_rest}")

    def _limits(self, found: Mapping[str, Any], state: str) -> Blocks:
        run = found["after" if state == "began" else "before"]
        by_limit = defaultdict(list)
        for row in found["limits"]:
            if row["state"] == state:
                by_limit[row["kind"], row["name"]].append(row)
        limits = [own[0] for own in by_limit.values()]  # each in the period in which it is worth the most
        rows = [_limit(row, run["status"] == "optimal") for row in limits]
        when = ["period"] if self.units.periods else []
        columns = ("kind", "name", *when, "limit_before", "limit_after", "used_before", "used_after", *_PRICES)
        yield from self._section(f"Limits that {state} to bind", rows, columns)
        for (kind, name), own in list(by_limit.items())[: self.most]:
            if len(own) > 1:
                when_all = self.units.when([row["period"] for row in own])
                yield note(f"{capital(limit_name(kind, name))} {state} to bind {when_all}.")
        objective = Objective(run["objective"], self.units).of_prices
        for group, worth in groups(map(where_it_binds, limits[: self.most]), "price_together").items():
            effect = f"{objective.gain} {objective.qualified(self.units.amount(worth, objective.unit))}"
            yield note(together(group, effect))
        if any(row[name] == UNKNOWN for row in rows[: self.most] for name in _PRICES):
            yield note(f"A {UNKNOWN} was not worked out. {self.for_exact_prices}")


def _over_periods(rows: Sequence[Row], columns: Sequence[str], units: Units) -> tuple[list[Row], list[str]]:
    """Rows that would read the same but for their periods are one row, with spans. Also gives the columns to show."""
    dates, others = ([name for name in columns if (name in _DATES) == is_date] for is_date in (True, False))
    if not units.periods:
        return list(rows), others
    alike = defaultdict(list)
    for row in rows:
        alike[*(f"{row[name]:.9g}" if isinstance(row[name], float) else row[name] for name in others)].append(row)
    joined = [own[0] | {name: units.spans([row[name] for row in own]) for name in dates} for own in alike.values()]
    return joined, list(columns)


def _limit(row: Row, is_priced: bool) -> Row:
    absent = 0.0 if is_minimum(row["kind"]) else inf
    limits = {f"limit_{side}": absent if row[f"rhs_{side}"] is None else row[f"rhs_{side}"] for side in _SHIFT[:2]}
    binding = where_it_binds(row)
    prices = {f"price_{side}": side_price(binding, side) if is_priced else None for side in ("above", "below")}
    return {**row, **limits, **prices}


def _route(row: Row) -> Row:
    methods = f" ({row['methods']})" if row["methods"] not in (None, "default") else ""
    if row["origin"] == row["destination"] == row["path"]:
        methods = " (on the spot)"
    to_plant = " to a plant" if row["ends_at"] == "plant" else ""
    path = f"{row['path'].replace('>', ' > ')}{methods}{to_plant} {row['note']}".rstrip()
    return {**row, "flow": abs(row["change"]), "path": path}
