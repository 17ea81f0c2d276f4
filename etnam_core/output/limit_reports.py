"""The reports on limits: those that constrain the movement, and POP's rows and ranges."""

from collections.abc import Sequence
from math import isfinite

from etnam_core.model import AMOUNTS, KINDS, LIMITS, TABLES, Model
from etnam_core.output.layout import Lines, grid, paragraph
from etnam_core.output.subject import CAPACITIES, Row, Subject, is_full
from etnam_core.output.worth import UNKNOWN, is_two_sided, limit_name, side_price

RANGE_KINDS = {
    **{kind.table: tuple(each.name for each in LIMITS if each.table == kind.table) for kind in LIMITS},
    "demands": tuple(kind.name for kind in AMOUNTS),
}

_NO_PRICES = "Only an optimal run has shadow prices and ranges."


def movement_constraints(subject: Subject) -> Lines:
    status, rows = subject.run["status"], subject.rows("constraints")
    causes = {(row["kind"], row["name"]): row for row in subject.rows("bottlenecks")}

    def constrains(row: Row) -> bool:
        priced = any(row[name] for name in ("shadow_price", "price_above", "price_below", "price_together"))
        if row["kind"] in CAPACITIES:
            return is_full(row["used"], row["rhs"]) or priced or (row["kind"], row["name"]) in causes
        at_most = bool(row["worked_out"]) and row["price_above"] is None
        return priced or (row["rhs"] > 0 and (at_most or not is_full(row["used"], row["rhs"])))

    rows = [row for row in rows if constrains(row)]
    columns = _sizes(rows)
    if status == "optimal":
        if all(map(is_two_sided, rows)):
            note = (
                f"A shadow price is the change in {subject.objective.measure} for one more unit of the limit or amount."
            )
            columns["shadow price"] = [row["shadow_price"] for row in rows]
        else:
            columns |= _sides(rows)
            note = _about_sides(subject)
    elif status == "infeasible":
        note = f"Relief is the shortfall, in {subject.weight}, that one more unit of the limit alone removes."
        found = [causes.get((row["kind"], row["name"])) for row in rows]
        columns["relief"] = [row and (UNKNOWN if row["relief_alone"] is None else row["relief_alone"]) for row in found]
    else:
        note = f"These limits are full, and these amounts unmet. {_NO_PRICES}"
    yield from _noted(subject, note, rows, columns, "No limit constrains the plan.", 7)
    yield from subject.groups(list(causes.values()) if status == "infeasible" else rows)


def _sides(rows: list[Row]) -> dict[str, Sequence]:
    return {f"price {side}": [side_price(row, side) for row in rows] for side in ("above", "below")}


def _about_sides(subject: Subject) -> str:
    return (
        f"The price above is the change in {subject.objective.measure} for each unit added to a limit or amount. "
        "The price below is the same rate just below its present size."
    )


def _noted(
    subject: Subject, note: str, rows: list[Row], columns: dict[str, Sequence], empty: str, digits: int
) -> Lines:
    if any(UNKNOWN in cells for cells in columns.values()):
        note += f" A {UNKNOWN} was not worked out; {subject.for_exact_prices}."
    if rows:
        yield from paragraph(note, subject.width, "  ")
    yield from subject.limit_grid(rows, columns, empty, digits)


def _sizes(rows: list[Row]) -> dict[str, Sequence]:
    return {
        "size": [row["rhs"] for row in rows],
        "used": [row["used"] for row in rows],
    }


def row_numbers(subject: Subject) -> Lines:
    kinds = subject.tables["constraints"]["kind"].to_pylist()
    shown = [kind for kind in KINDS if TABLES[kind.table].since == 1 or len(getattr(subject.model, kind.table))]
    counts = [kinds.count(kind.name) for kind in shown]
    first = [kinds.index(kind.name) + 1 if count else None for kind, count in zip(shown, counts, strict=True)]
    columns: dict[str, Sequence] = {
        "kind": [kind.name for kind in shown],
        "rows": counts,
        "first": first,
        "last": [start + count - 1 if start else None for start, count in zip(first, counts, strict=True)],
        "each row is": [kind.meaning for kind in shown],
    }
    return grid(columns, subject.width)


def range_names(model: Model) -> dict[str, bool]:
    """Each limit and amount by its name, alone and after its kind, and whether any of that name has a size."""
    found: dict[str, bool] = {}
    for kind in KINDS:
        for name, size in zip(kind.names(model), kind.sizes(model).tolist(), strict=True):
            for spelt in (name, limit_name(kind.name, name)):
                found[spelt] = found.get(spelt, False) or isfinite(size)
    return found


def ranges(subject: Subject) -> Lines:
    kinds = {kind for choice in subject.ranges or RANGE_KINDS for kind in RANGE_KINDS.get(choice, ())}
    names = set(subject.ranges).difference(RANGE_KINDS)
    numbered = {
        place: row
        for place, row in enumerate(subject.rows("constraints"), 1)
        if row["kind"] in kinds or row["name"] in names or limit_name(row["kind"], row["name"]) in names
    }
    rows = list(numbered.values())
    columns = {"row": list(numbered), **_sizes(rows)}
    note = _NO_PRICES
    if subject.run["status"] == "optimal":
        note = "Each price holds while its limit stays from low to high and the others stay fixed."
        columns["shadow price"] = [row["shadow_price"] for row in rows]
        for end in ("low", "high"):
            columns[end] = [_end(row[f"range_{end}"], row["shadow_price"]) for row in rows]
    yield from _noted(subject, note, rows, columns, "The model has no such limits.", 6)
    if subject.run["status"] == "optimal" and (kinked := [row for row in rows if not is_two_sided(row)]):
        yield ""
        note = f"For these, the range ends at the present size, where the price may change. {_about_sides(subject)}"
        yield from _noted(subject, note, kinked, _sides(kinked), "", 6)
        yield from subject.groups(kinked)


def _end(value: float | None, price: float | None) -> float | str | None:
    return "no end" if value is None and price is not None else value
