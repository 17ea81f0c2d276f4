"""What the page says of supplies: how much is taken from each, what more stock is worth, and who serves whom."""

from collections import defaultdict
from collections.abc import Iterator

from etnam_core.output.layout import counted

from .chapter import Chapter
from .parts import MOST_ROWS, UNKNOWN, Bar, Finding, Panel
from .totals import Total, mean
from .words import DASH, clipped, figure, listed, percent


def main_supplies(chapter: Chapter) -> Iterator[Finding]:
    rows = chapter.supplies
    if len(rows) < 2 or chapter.basis != "optimal":
        return
    states = {
        "used up": [row for row in rows if row["full_sum"] == row["used_count"]],
        "not used": [row for row in rows if not row["used_sum"]],
    }
    when = {"used up": " in every optimal run", "not used": " in any optimal run"}
    details = [
        f"{state.capitalize()}{'' if chapter.is_single else when[state]}: {_named(found)}."
        for state, found in states.items()
        if found
    ]
    drawn = f"{len(rows) - len(states['not used']):,} of {counted(len(rows), 'supply', 'supplies')}"
    yield Finding(f"{'The plan draws' if chapter.is_single else 'The plans draw'} on {drawn}.", " ".join(details))


def stock(chapter: Chapter) -> Panel:
    words, bars = chapter.words, []
    prices = {row["name"]: row for row in chapter.totals.stock_prices.of(chapter.at)}
    for row in chapter.supplies[: 2 * MOST_ROWS]:
        share, limited = mean(row, "share"), row["amount_count"]
        cells = [figure(mean(row, "used"))]
        cells += [figure(mean(row, "amount")) if limited == row["used_count"] else "varies" if limited else DASH]
        cells += [_worth(prices.get(_name(row)))] if prices else []
        if not chapter.is_single:
            cells += [f"{row['full_sum']:,.0f} of {row['used_count']:,}" if limited else DASH]
        text = percent(share) if share is not None else "none held" if limited else "no limit"
        bars.append(Bar(clipped(row["node"]), clipped(row["commodity"]), share or 0.0, text, cells))
    heads = ["Supply", "Share of the stock taken", "Taken (units)", "Stock (units)"]
    heads += [f"One more unit {words.gains} up to ({words.unit})"] if prices else []
    heads += [] if chapter.is_single else ["Runs that take all"]
    note = f"What the plan takes from each supply, in the commodity's own unit{chapter.averaged}."
    note += " The worth of more stock is on top of its price." if prices and words.uses("supplies.price") else ""
    return Panel("supplies", "Use of supplies", note, heads, bars, len(chapter.supplies))


def served(chapter: Chapter) -> Panel:
    runs, bars = chapter.runs(chapter.basis), []
    received: dict[tuple[str, str], float] = defaultdict(float)
    for row in chapter.served:
        received[row["commodity"], row["destination"]] += row["flow_sum"]
    for row in chapter.served[: 2 * MOST_ROWS]:
        share = row["flow_sum"] / received[row["commodity"], row["destination"]]
        name = f"{clipped(row['origin'], 40)} → {clipped(row['destination'], 40)}"
        detail = clipped(row["commodity"]) + (", on the spot" if row["origin"] == row["destination"] else "")
        cells = [figure(row["flow_sum"] / runs)] + ([] if chapter.is_single else [f"{row['flow_count']:,} of {runs:,}"])
        bars.append(Bar(name, detail, share, percent(share), cells))
    heads = ["Supply → demand", "Share of what the demand gets", "Flow (the commodity's own unit)"]
    heads += [] if chapter.is_single else ["Runs"]
    note = f"Where the demands with no origin get their goods{chapter.averaged}. The largest flows come first."
    return Panel("served", "Who serves whom", note, heads, bars, len(chapter.served))


def _name(row: Total) -> str:
    """As `constraints` has it."""
    return f"{row['commodity']}:{row['node']}"


def _named(rows: list[Total]) -> str:
    return listed([clipped(_name(row)) for row in rows])


def _worth(price: Total | None) -> str:
    """Averaged over the optimal runs in which the supply has a limit."""
    if price is None:
        return DASH
    if not (known := price["gain_count"]):
        return UNKNOWN
    return figure(mean(price, "gain")) + ("" if known == price["size_count"] else f" in the {known:,} worked out")
