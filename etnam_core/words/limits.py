"""How limits are named and ranked, and what one more or one less unit of a limit is said to be worth."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from math import inf, isclose
from typing import Any, NamedTuple, TypeVar

from etnam_core.words.figures import listed, plural

Row = TypeVar("Row")
Group = tuple[tuple[str, str], ...]  # limits that only help together, by kind and name

UNKNOWN, INFEASIBLE = "?", "infeasible"
_MOST_NAMED = 8
_PRICES, _RELIEFS = ("shadow_price", "price_above", "price_together"), ("relief", "relief_alone", "relief_together")
_NOUNS = {"shared": "shared limit", "initial": "opening stock"}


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


class Asset(NamedTuple):
    """One limit in all its periods, and what one more unit of it in every period is worth.

    That worth is the least sum of its duals over all the optimal ones. So it is no less than the sum of each period's
    price alone, and no more than the sum of the shadow prices, which are one optimal choice.
    """

    kind: str
    name: str
    rows: list[Mapping[str, Any]]  # in which it binds
    least: float
    most: float

    @property
    def periods(self) -> list[str | None]:
        return [row["period"] for row in self.rows]

    @property
    def is_exact(self) -> bool:
        return self.most <= self.least * (1 + 1e-7)

    @property
    def reach(self) -> float:
        """How far it is sure to be worth `most` a unit, when eased in all its periods at once. 0 if that is unknown.

        The basis holds while the fractions of their ranges that the periods use up add to no more than 1.
        """
        if "relief" in self.rows[0] or not isclose(self.least, sum(abs(row["shadow_price"]) for row in self.rows)):
            return 0.0
        ends = [(row["range_low" if is_minimum(self.kind) else "range_high"], row["rhs"]) for row in self.rows]
        steps = [abs(end - size) * (not isclose(end, size)) for end, size in ends if end is not None]
        return 0.0 if not all(steps) else 1 / sum(1 / step for step in steps) if steps else inf

    def worth(self, spelt: Callable[[float], str]) -> str:
        """The figure where it is exact, and else its bounds."""
        if self.is_exact:
            return spelt(self.least)
        return f"{spelt(self.least)} to {spelt(self.most)}" if self.least else f"at most {spelt(self.most)}"


def assets(rows: Iterable[Mapping[str, Any]]) -> list[Asset]:
    """The limits that bind among one run's rows of `constraints` or `bottlenecks`, the one that matters most first.

    The rows must include all that are full. As in `ranked`, a price counts times the limit's size, which a bottleneck
    does not have. An opening stock is left out: more of it may do harm as well as good.
    """
    by_limit = defaultdict(list)
    for row in rows:
        if row["kind"] != "initial" and ("relief" in row or _binds(row) or is_tight(row)):
            by_limit[row["kind"], row["name"]].append(row)

    def rank(asset: Asset) -> tuple[float, ...]:
        size = max(row.get("rhs", 1) for row in asset.rows)
        return asset.least * size, asset.least, asset.most * size, asset.most

    found = (_asset(*limit, full) for limit, full in by_limit.items())
    return sorted((asset for asset in found if asset.rows), key=rank, reverse=True)


def is_minimum(kind: str) -> bool:
    """Such a limit is eased by lowering it."""
    return kind.endswith("_minimum")


def is_tight(row: Mapping[str, Any]) -> bool:
    if is_minimum(row["kind"]):
        return row["used"] <= row["rhs"] * (1 + 1e-6)
    return row["used"] >= row["rhs"] * (1 - 1e-6)


def in_percent(row: Mapping[str, Any]) -> Mapping[str, Any]:
    """A row of `constraints` or `bottlenecks`. One more unit of a share is then one percentage point."""
    if row["kind"] != "share":
        return row
    factors = dict.fromkeys(("rhs", "used", "range_low", "range_high"), 100.0)
    factors |= dict.fromkeys((*_PRICES, "price_below", *_RELIEFS), 0.01)
    return {name: value * factors[name] if name in factors and value else value for name, value in row.items()}


def _binds(row: Mapping[str, Any]) -> bool:
    return bool("relief" in row or row["shadow_price"] or (row["worked_out"] and worth_of(row).runs))


def _asset(kind: str, name: str, full: list[Mapping[str, Any]]) -> Asset:
    dual, alone, joint = _RELIEFS if "relief" in full[0] else _PRICES
    if is_minimum(kind) and dual != "relief":
        alone = "price_below"
    each = {(kind, dated(name, row["period"])): abs(row[alone] or 0) for row in full}
    # Some of its periods may help only together, and are then worth more than their sum.
    parts = []
    for group, worth in groups(full, joint).items():
        if set(group) <= each.keys():
            parts.append(max(worth, sum(each.pop(limit) for limit in group)))
    parts += each.values()
    # One figure that covers every full period is exact. But `bottlenecks` does not list all the closed ones.
    is_whole = len(parts) == 1 and full[0][alone] is not None and (dual != "relief" or full[0]["period"] is None)
    most = sum(parts) if is_whole else sum(abs(row[dual] or 0) for row in full)
    return Asset(kind, name, list(filter(_binds, full)), sum(parts), most)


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
    return _NOUNS.get(kind, kind.replace("_", " "))


def limit_name(kind: str, name: str) -> str:
    return name if kind == "budget" else f"{kind_noun(kind)} {name}"


def group_name(group: Group, spelt: Callable[[str], str] = str) -> str:
    """As in "links L1 and L2", or "link L1 and node N"."""
    first = group[0][0]
    if all(kind == first for kind, _ in group):
        return f"{plural(kind_noun(first))} {listed([spelt(name) for _, name in group], _MOST_NAMED)}"
    return listed([limit_name(kind, spelt(name)) for kind, name in group], _MOST_NAMED)


def together(group: Group, effect: str, spelt: Callable[[str], str] = str) -> str:
    """`effect` ends the sentence, as "save 8" does."""
    return f"Per extra unit of each, {group_name(group, spelt)} together {effect}."
