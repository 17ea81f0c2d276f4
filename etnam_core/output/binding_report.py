"""The summary's sections on what holds the plan back. They list and rank only figures that were worked out."""

from collections.abc import Sequence
from math import inf

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etnam_core.output.arrow import floats, texts
from etnam_core.output.layout import Lines, counted, paragraph, section
from etnam_core.output.subject import CAPACITIES, Row, Subject, is_full
from etnam_core.output.worth import same_price, side_price

_LIMITS, _AMOUNTS = 5, 3
_DIGITS = 6


def causes(subject: Subject) -> Lines:
    every = subject.rows("bottlenecks")
    known = [row for row in every if row["relief_alone"] is not None]
    known.sort(key=lambda row: (-row["relief_alone"], -(row["relief_together"] or 0)))
    rows = known[:_LIMITS]
    limits = subject.tables["constraints"]
    named = limits.filter(pc.is_in(limits["name"], texts([row["name"] for row in rows])))
    size = {(row["kind"], row["name"]): row["rhs"] for row in named.to_pylist()}
    yield from section("Limits that cause it", len(every), _LIMITS)
    columns = {
        "size": [size[row["kind"], row["name"]] for row in rows],
        f"one more unit delivers ({subject.weight})": [row["relief_alone"] for row in rows],
    }
    empty = "None was worked out." if every else f"None: {subject.more} would not help."
    yield from subject.limit_grid(rows, columns, empty, _DIGITS)
    yield from _groups(subject, rows, "relief_alone", sorted(known, key=lambda row: -(row["relief_together"] or 0)))
    # Alone, a limit removes at most its relief.
    least = rows[-1]["relief_alone"] if len(rows) == _LIMITS else 0
    yield from _left_out(subject, sum(row["relief_alone"] is None and row["relief"] > least for row in every), "limit")


def binding(subject: Subject) -> Lines:
    is_capacity = floats(pc.is_in(subject.tables["constraints"]["kind"], texts(CAPACITIES)).cast(pa.int64())) > 0
    price, size, used = (subject.numbers("constraints", name) for name in ("shadow_price", "rhs", "used"))
    may_bind = (price != 0) | (used >= size * (1 - 1e-6))
    yield from _limits(subject, subject.rows("constraints", np.flatnonzero(is_capacity & may_bind)))
    if not subject.run["shortfall"]:
        yield from _deliveries(subject, np.flatnonzero(~is_capacity & (size > 0)))


def _limits(subject: Subject, full: list[Row]) -> Lines:
    known = sorted((row for row in full if row["worked_out"] and any(_rank(row))), key=_rank, reverse=True)
    rows, unknown = known[:_LIMITS], [row for row in full if not row["worked_out"]]
    objective = subject.objective
    more, less = ([side_price(row, side, -objective.harm) for row in rows] for side in ("above", "below"))
    columns: dict[str, Sequence] = {"size": [row["rhs"] for row in rows]}
    columns[f"one more {objective.gain}s"] = more
    if not all(below is None or same_price(above, below) for above, below in zip(more, less, strict=True)):
        columns[f"one less {objective.loss}s"] = less
    empty = f"Nothing: {subject.more} would not change the {objective.measure}."
    if any(row["shadow_price"] for row in full):
        empty = "None of the limits that were worked out."
        if not unknown:
            empty = f"No single limit: more of any one alone would not change the {objective.measure}."
    count = len(known) + sum(bool(row["shadow_price"]) for row in unknown)
    yield from section("What binds", count, _LIMITS)
    yield from subject.limit_grid(rows, _with_ranges(columns, rows), empty, _DIGITS)
    if rows and objective.caveat:
        yield from paragraph(objective.caveat, subject.width, "  ")
    yield from _groups(subject, rows, "price_above", sorted(known, key=lambda row: _rank(row)[2:], reverse=True))
    if len(rows) == _LIMITS:  # one more unit is worth at most the shadow price
        unknown = [row for row in unknown if abs(row["shadow_price"]) * row["rhs"] > _rank(rows[-1])[0]]
    doubtful = sum(bool(row["shadow_price"]) or is_full(row["used"], row["rhs"]) for row in unknown)
    yield from _left_out(subject, doubtful, "limit")


def _groups(subject: Subject, listed: list[Row], alone: str, ranked: list[Row]) -> Lines:
    """The groups that explain a 0 in the list, or else the first of `ranked`."""
    unexplained = [row for row in listed if row["together_with"] and not row[alone]]
    return subject.groups(unexplained) if unexplained else subject.groups(ranked, 1)


def _rank(row: Row) -> tuple[float, ...]:
    """Trucks and tons do not compare unit for unit, so limits are ranked by the worth of one more percent."""
    size, gain, joint = row["rhs"], abs(row["price_above"] or 0), abs(row["price_together"] or 0)
    loss = 0 if not size else inf if row["price_below"] is None else abs(row["price_below"]) * size
    return gain * size, gain, joint * size, joint, loss


def _deliveries(subject: Subject, amounts: np.ndarray) -> Lines:
    """There may be a million `amounts`, which are rows of `constraints`."""
    price, above, worked_out = (
        subject.numbers("constraints", name)[amounts] for name in ("shadow_price", "price_above", "worked_out")
    )
    cost, unknown = np.where(np.isnan(above), inf, above), worked_out != 1
    known = np.flatnonzero(~unknown & (cost > 0))
    dearest = known[np.lexsort((-price[known], -cost[known]))[:_AMOUNTS]]
    rows = subject.rows("constraints", amounts[dearest])
    if not rows:
        return
    yield from section("Dearest deliveries", len(known) + int(np.count_nonzero(price[unknown] > 0)), _AMOUNTS)
    objective = subject.objective
    heading = f"one more adds to {objective.measure}" if objective.is_penalised else "one more costs"
    columns: dict[str, Sequence] = {
        "amount": [row["rhs"] for row in rows],
        heading: [side_price(row, "above") for row in rows],
    }
    yield from subject.limit_grid(rows, _with_ranges(columns, rows), "", _DIGITS)
    least = cost[dearest[-1]] if len(rows) == _AMOUNTS else 0
    yield from _left_out(subject, int(np.count_nonzero(cost[unknown] > least)), "amount")


def _with_ranges(columns: dict[str, Sequence], rows: list[Row]) -> dict[str, Sequence]:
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


def _left_out(subject: Subject, count: int, noun: str) -> Lines:
    if count:
        advice = subject.for_exact_prices.capitalize()
        text = f"Not worked out, and so left out: {counted(count, noun)} that may belong here. {advice}."
        yield from paragraph(text, subject.width, "  ")
