"""How limits are named and ranked, and what one more or one less unit of a limit is said to be worth."""

from collections.abc import Callable, Iterable, Mapping
from math import inf, isclose
from typing import Any, NamedTuple, TypeVar

from etnam_core.words.figures import listed, plural

Row = TypeVar("Row")
Group = tuple[tuple[str, str], ...]  # limits that only help together, by kind and name

UNKNOWN, INFEASIBLE = "?", "infeasible"
_MOST_NAMED = 8


class Worth(NamedTuple):
    """What ranks a binding limit, in the order in which it counts. For a study, each is a sum over the runs.

    Trucks and tons do not compare unit for unit, so a price times the limit's size comes before the price itself.
    """

    runs: int  # in which it binds
    whole_gain: float  # `gain` times the size
    gain: float  # from one more unit of it alone
    whole_joint: float  # `joint` times the size
    joint: float  # from one more unit of each limit in its group
    whole_loss: float  # from one unit less, times the size; inf if that is infeasible


def worth_of(row: Mapping[str, Any]) -> Worth:
    """Of a row of `constraints` that was worked out."""
    size, gain, joint = row["rhs"], abs(row["price_above"] or 0), abs(row["price_together"] or 0)
    loss = 0 if not size else inf if row["price_below"] is None else abs(row["price_below"]) * size
    return Worth(int(any((gain, joint, loss))), gain * size, gain, joint * size, joint, loss)


def ranked(rows: Iterable[Row], worth: Callable[[Row], Worth]) -> list[Row]:
    """The limits that bind, with the one that holds the plan back most first. Ties keep their order."""
    return sorted((row for row in rows if worth(row).runs), key=worth, reverse=True)


def side_price(row: Mapping[str, Any], side: str, sign: int = 1) -> float | str | None:
    """The cell for the price `above` or `below` a row of `constraints`. Nothing lies below a size of 0."""
    if side == "below" and not row["rhs"]:
        return None
    price = row[f"price_{side}"]
    if price is None:
        return INFEASIBLE if row["worked_out"] else UNKNOWN
    return sign * price


def same_price(one: float | str | None, other: float | str | None) -> bool:
    return isinstance(one, float) and isinstance(other, float) and isclose(one, other, rel_tol=1e-7)


def is_two_sided(row: Mapping[str, Any]) -> bool:
    """Whether the shadow price is known to hold for one more unit and for one less."""
    prices = (side_price(row, side) for side in ("above", "below"))
    return all(price is None or same_price(price, row["shadow_price"]) for price in prices)


def dated(name: str, period: str | None) -> str:
    """A limit's name as `together_with` has it."""
    return name if period is None else f"{name} in period {period}"


def group_of(row: Mapping[str, Any]) -> Group:
    others = (other.partition(" ")[::2] for other in row["together_with"].split(" | "))
    own = row["kind"], dated(row["name"], row.get("period"))
    return tuple(sorted({own, *others}, key=lambda limit: (limit[0], len(limit[1]), limit[1])))


def groups(rows: Iterable[Mapping[str, Any]], column: str) -> dict[Group, float]:
    """Each group once, in the order of `rows`, with the size of its figure in `column`."""
    return {group_of(row): abs(row[column]) for row in rows if row["together_with"] and row[column]}


def kind_noun(kind: str) -> str:
    """What a kind of limit is called in a sentence."""
    return "shared limit" if kind == "shared" else kind


def limit_name(kind: str, name: str) -> str:
    return f"{kind_noun(kind)} {name}"


def group_name(group: Group, spelt: Callable[[str], str] = str) -> str:
    """As in "links L1 and L2", or "link L1 and node N"."""
    first = group[0][0]
    if all(kind == first for kind, _ in group):
        return f"{plural(kind_noun(first))} {listed([spelt(name) for _, name in group], _MOST_NAMED)}"
    return listed([limit_name(kind, spelt(name)) for kind, name in group], _MOST_NAMED)


def together(group: Group, effect: str, spelt: Callable[[str], str] = str) -> str:
    """`effect` ends the sentence, as "save 8" does."""
    return f"Per extra unit of each, {group_name(group, spelt)} together {effect}."
