"""The findings and tables of a supply chain: where the money goes, what is made where and sold, and its minimums."""

from collections import defaultdict
from collections.abc import Iterator

from etnam_core.output.schemas import SPENDING
from etnam_core.words.figures import DASH, capital, clipped, listed, percent, short_figure

from .summary import MOST_ROWS, Bar, Finding, Panel, Summary, without_default
from .sums import Total, mean

_MOST_NAMED = 3


def chain_findings(summary: Summary) -> Iterator[Finding]:
    if summary.basis == "optimal":
        for part in (_makers, _spending, _earnings, _dearest_minimum):
            yield from part(summary)


def chain_panels(summary: Summary) -> Iterator[Panel]:
    for part in (_made_panel, _sales_panel, _spending_panel):
        yield from part(summary)


def _made(summary: Summary) -> dict[str, list[Total]]:
    """For each commodity, a row for each node with its `share` of what is made. The largest come first."""
    found = defaultdict(list)
    for row in sorted(summary.totals.made.of(summary.at), key=lambda row: (-row["made_sum"], row["node"])):
        found[row["commodity"]].append(row)
    whole = {name: sum(row["made_sum"] for row in rows) for name, rows in found.items()}
    names = sorted(found, key=lambda name: (-whole[name], name))
    return {name: [row | {"share": row["made_sum"] / whole[name]} for row in found[name]] for name in names}


def _makers(summary: Summary) -> Iterator[Finding]:
    made, told = _made(summary), []
    for name, rows in list(made.items())[:_MOST_NAMED]:
        places = [clipped(row["node"]) + f" ({percent(row['share'])})" * (len(rows) > 1) for row in rows]
        amount = sum(summary.average(row, "made") for row in rows)
        told.append(f"{summary.goods(name, amount)} at {listed(places, _MOST_NAMED)}")
    if not told:
        if summary.plants and not any(row["used_sum"] for row in summary.plants):
            yield Finding(f"No plant makes anything{summary.in_case}.")
        return
    details = [f"Also made: {'; '.join(told[1:])}."] if len(told) > 1 else []
    spare = {name: sum(summary.average(row, "surplus") for row in rows) for name, rows in made.items()}
    if discarded := [summary.goods(name, amount) for name, amount in spare.items() if amount]:
        details.append(f"Made but not taken: {listed(discarded, _MOST_NAMED)}.")
    makes = "the plan makes" if summary.is_one_plan else "the plans make"
    yield Finding(summary.of_plans(f"{makes} {told[0]}."), " ".join(details))


def _made_panel(summary: Summary) -> Iterator[Panel]:
    rows = [row for own in _made(summary).values() for row in own]
    has_surplus, bars = any(row["surplus_sum"] for row in rows), []
    for row in rows[: 2 * MOST_ROWS]:
        cells = [short_figure(summary.average(row, name)) for name in ("made", "surplus")[: 1 + has_surplus]]
        cells += [] if summary.is_one_plan else [f"{row['made_count']:,} of {summary.plans:,}"]
        bars.append(
            Bar(clipped(row["commodity"]), f"at {clipped(row['node'])}", row["share"], percent(row["share"]), cells)
        )
    heads = ["Commodity", "Share of all that is made", "Made", *["Discarded"] * has_surplus]
    heads += [] if summary.is_one_plan else ["Runs"]
    note = f"What the plants at each node make, in the commodity's own unit{summary.averaged}."
    if bars:
        yield Panel("made", "What is made where", note, heads, bars, len(rows))


def _parts(summary: Summary) -> dict[str, float]:
    """What money is spent on, the largest first."""
    parts = {part: amount for part, column in SPENDING.items() if (amount := summary.mean_of(column))}
    return dict(sorted(parts.items(), key=lambda part: -part[1]))


def _spending(summary: Summary) -> Iterator[Finding]:
    if len(parts := _parts(summary)) > 1:
        (name, share), *rest = [(name, percent(amount / sum(parts.values()))) for name, amount in parts.items()]
        others = listed([f"{name} ({share})" for name, share in rest], len(rest))
        claim = summary.of_plans(f"{name} takes {share} of the money spent.")
        yield Finding(claim, f"Then {'comes' if len(rest) == 1 else 'come'} {others}.")


def _spending_panel(summary: Summary) -> Iterator[Panel]:
    if len(parts := _parts(summary)) > 1:
        words, whole = summary.words, sum(parts.values())
        bars = [Bar(capital(name), "", x / whole, percent(x / whole), [short_figure(x)]) for name, x in parts.items()]
        heads = ["Spent on", "Share of the money spent", f"Money ({words.rate(words.money)})"]
        yield Panel(
            "spending", "Where the money goes", f"In all, {words.priced(whole, True)}{summary.averaged}.", heads, bars
        )


def _earnings(summary: Summary) -> Iterator[Finding]:
    words, (revenue, cost, unsold) = summary.words, map(summary.mean_of, ("revenue", "cost", "unsold"))
    if revenue is None or cost is None:
        return
    claim = f"revenue is {words.priced(revenue, True)}, and {words.priced(cost, True)} is spent."
    detail = f"Demand for {words.cargo(unsold or 0)} is left unsold by choice, which is no shortfall."
    yield Finding(summary.of_plans(claim), detail if unsold else "Nothing that has a price is left unsold.")


def _sales_panel(summary: Summary) -> Iterator[Panel]:
    words, bars = summary.words, []
    rows = summary.totals.sales.of(summary.at)
    for row in rows:
        row["name"] = words.pair(f"{row['commodity']}:{row['origin'] or ''}>{row['destination']}")
        row["unsold"] = (row["unsold_sum"] or 0) / row["required_sum"] if row["required_sum"] else 0.0
    rows.sort(key=lambda row: (-round(row["unsold"], 6), -row["revenue_sum"], row["name"]))
    for row in rows[: 2 * MOST_ROWS]:
        is_fixed = bool(row["required_sum"])
        cells = [
            short_figure(summary.average(row, name)) if row[f"{name}_count"] else DASH
            for name in ("delivered", "unsold", "revenue")
        ]
        share = row["delivered_sum"] / row["required_sum"] if is_fixed else 0.0
        bars.append(Bar(clipped(without_default(row["name"])), "", share, percent(share) if is_fixed else DASH, cells))
    heads = ["Demand", "Share that is sold", "Sold", "Unsold", f"Revenue ({words.rate(words.money)})"]
    note = f"The demands that have a price, in the commodity's own unit{summary.averaged}. "
    note += "Unsold is what the plan chooses not to serve, and the largest share of it comes first."
    if bars:
        yield Panel("sales", "What is sold", note, heads, bars, len(rows))


def _dearest_minimum(summary: Summary) -> Iterator[Finding]:
    if not (row := max(summary.minimums, key=lambda row: row["whole_sum"], default=None)) or not row["most_sum"]:
        return
    words = summary.words.of_prices
    name = summary.named(row)
    worth = words.objective.qualified(summary.bounded(row, "gain", words.amount, "up to "))
    worth = f"ne {words.size_unit(row['kind'])} less{summary.per_unit(row)} {words.gains} {worth}"
    if summary.is_single:
        yield Finding(f"The minimum that weighs most on the plan is {name}{summary.when(row)}.", f"O{worth}.")
        return
    detail = f"{summary.how_often(row)}, where o{worth}{summary.on_average}."
    yield Finding(f"The minimum that weighs most on the plans is {name}.", detail)


def minimums_panel(summary: Summary) -> Iterator[Panel]:
    words, rows, bars = summary.words.of_prices, summary.minimums, []
    most = max((mean(row, "whole") or 0 for row in rows), default=0) or 1
    for row in rows[:MOST_ROWS]:
        cells = [summary.size(row)]
        cells += [] if summary.is_single else [f"{row['size_count']:,} of {summary.runs('optimal'):,}"]
        worth = f"{summary.bounded(row, 'gain', short_figure)} {words.for_each(row['kind'])}"
        name = clipped(without_default(row["name"]))
        bars.append(Bar(name, summary.kind(row), (mean(row, "whole") or 0) / most, worth, cells))
    heads = [
        "Minimum",
        f"One less {words.gains} ({words.unit})",
        "Largest size that binds" if summary.has_periods else "Size",
    ]
    heads += [] if summary.is_single else ["Optimal runs in which it binds"]
    note = "The plan does just what these demand, and would be better with less. A bar is the worth times the size."
    note += " Worth is for one unit less in every period." * summary.has_periods
    note += f" Size and worth are {summary.over_runs} over the runs in which it binds." * (not summary.is_single)
    if bars:
        yield Panel("minimums", "Minimums that bind", note, heads, bars, len(rows))
