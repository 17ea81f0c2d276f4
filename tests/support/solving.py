"""The bridge from a plain model to the product, and the comparison of an answer with the oracle's."""

from collections import Counter, defaultdict

import numpy as np
from pytest import approx

from tests.support.building import build_model
from tests.support.horizon import numbered
from tests.support.plain import pair_name


def to_model(plain):
    settings = ("objective", "capacity_unit", "periods", "budget", "fair_shares")
    return build_model(plain.columns(), **{name: getattr(plain, name) for name in settings})


def near(expected, size):
    """Equal to 1e-7 of the value; near zero, to 1e-8 of `size`, a typical term of the sum."""
    return approx(expected, rel=1e-7, abs=1e-8 * size)


def rows(solution, table):
    return solution.tables[table].to_pylist()


def _key(kind, name, row):
    return (kind, name) if row.get("period") is None else (kind, name, row["period"])


def by_limit(solution, table):
    """The rows of `constraints` or `bottlenecks` by the oracle's row names."""
    seen = Counter()
    return {numbered(_key(row["kind"], row["name"], row), seen): row for row in rows(solution, table)}


def delivered(solution):
    """What reached each fixed pair and each pool, by the oracle's row names."""
    totals, seen = defaultdict(float), Counter()
    for row in rows(solution, "demands"):
        if row["required"] is None:
            totals[_key("pool", row["commodity"], row)] += row["delivered"]
        else:
            totals[numbered(_key("demand", pair_name(row), row), seen)] = row["delivered"]
    return totals


def shortfalls(solution, oracle):
    """In the order of the oracle's shortfall columns."""
    reached = delivered(solution)
    return np.array([amount - reached[key] for key, amount in oracle.amounts.items()])


def unexcused_shortfall(solution, oracle):
    """The weight that falls short among the amounts with no penalty, and of the opening stock that finds no room."""
    weights = [oracle.network.weight(oracle.owner[key]) * (oracle.penalties[key] is None) for key in oracle.amounts]
    short = shortfalls(solution, oracle) @ np.array(weights)
    for name, stock in oracle.network.stocks.items():
        if stock.get("initial"):
            placed = sum(row["flow"] for row in rows(solution, "routes") if row["source"] == f"initial {name}")
            short += (stock["initial"] - placed) * oracle.network.weight(stock["commodity"])
    return short


def assert_agrees(solution, oracle, unmet_minimums=0):
    assert solution.status == oracle.answer.status, solution.message
    unexcused = unexcused_shortfall(solution, oracle) + unmet_minimums
    if solution.status == "optimal":
        assert solution.objective_value == near(oracle.finish or oracle.answer.value, oracle.size())
        assert unexcused == near(0, oracle.size(oracle.forbidden))
    else:
        assert solution.objective_value is None
        assert unexcused == near(oracle.answer.value, oracle.size(oracle.forbidden))


def scaled(plain, factor):
    """With all amounts multiplied."""
    plain = plain.copy()
    for row in plain.demands + plain.commodities:
        row.update({column: row[column] * factor for column in ("amount", "open_amount") if column in row})
    return plain


def largest_factor(oracle):
    """The largest multiple of all amounts that fits; None if none fits, or every one does."""

    def short(factor):
        return oracle.least_shortfall({key: factor * amount for key, amount in oracle.amounts.items()})

    # The shortfall is convex and piecewise linear in the factor, so secants from above land on its first break.
    high, low = 101.0, 100.0
    while short(low) > 1e-7 and low > 1e-3:
        high, low = low, max(low - short(low) * (high - low) / (short(high) - short(low)), 0)
    return low if 1e-3 < low < 100 else None
