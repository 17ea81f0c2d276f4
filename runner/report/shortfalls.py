"""Who falls short, and in which run. Every figure is that of one run."""

from collections import defaultdict
from dataclasses import replace

from etnam_core.model import unit_weights
from etnam_core.words.figures import clipped, counted, percent, short_figure

from .levels import level_words
from .summary import MOST_ROWS, Bar, Base, Panel, Summary, without_default
from .sums import Total
from .totals import ANY_RUN


def short_panel(summary: Summary) -> Panel | None:
    if not (rows := _weighed(summary)):
        return None
    words, by_run = summary.words, defaultdict(list)
    for row in rows:
        by_run[row["run"]].append(row)
    is_pooled, named = ANY_RUN in by_run, summary.totals.shortest[summary.at]
    room = MOST_ROWS if summary.is_single or is_pooled else max(3 * MOST_ROWS // len(by_run), 3)
    shown = [row for run in (*named, ANY_RUN) for row in by_run.get(run, ())[:room]]
    size = "amount" if rows[0]["weight"] is None else "weight"
    is_converted, bars = any(row[size] != row["amount"] for row in shown), []
    for row in shown:
        cells = [percent(row["share_max"]), *[short_figure(row["amount"])] * is_converted]
        cells += [f"{row['short_count']:,} of {summary.runs('optimal', 'infeasible'):,}"] * is_pooled
        name = clipped(
            without_default(words.pair(row["name"])) if row["kind"] == "demand" else f"{row['name']}: its open pairs"
        )
        bar = Bar(name, words.units.when(row["periods"]), row[size] / rows[0][size], short_figure(row[size]), cells)
        if not (summary.is_single or is_pooled):
            bar = replace(
                bar, detail=", ".join(filter(None, [_under(summary, row["run"]), bar.detail])), run=row["run"]
            )
        bars.append(bar)
    unit = words.rate(words.weights) if size == "weight" else "the commodity's own unit"
    heads = ["Demand", f"Not delivered ({unit})", "Share of its demand", *["In its own unit"] * is_converted]
    if is_pooled:
        heads[1:3] = f"Most not delivered in a run ({unit})", "Largest share of its demand"
    note = _note(summary, is_pooled)
    note += " Open pairs share one amount, so the map marks none of them." * any(row["kind"] == "pool" for row in shown)
    return Panel("short", "Who falls short", note, heads + ["Runs"] * is_pooled, bars, len(rows))


def _note(summary: Summary, is_pooled: bool) -> str:
    cases, named = summary.cases, summary.totals.shortest[summary.at]
    if summary.is_single or is_pooled:
        told = "The largest shortfall comes first."
    else:
        told = "Each row is one demand in one run. The run that falls shortest comes first."
        told += " Of the runs that differ only in their sample, it is the worst that is shown." * bool(cases.sampled)
        if more := len(set(cases.scenario[cases.is_short].tolist())) - len(named):
            told += f" Not listed: {counted(more, 'more run')}, which the table of all runs has."
    told += " Another plan may be as short in total and share it out differently."
    return told + " Figures add up the periods in which the demand falls short." * summary.has_periods


def _under(summary: Summary, run: int) -> str:
    """A run by how it differs from the base case."""
    outcomes, cases = summary.outcomes, summary.cases
    at = int(outcomes.runs.searchsorted(run))
    factors = sorted([*cases.fixed, *cases.weighted]) if cases.sampled else Base(outcomes).differing(at)
    return f"with {level_words(outcomes, at, factors)}" if factors else "in the base case"


def _weighed(summary: Summary) -> list[Total]:
    """The largest shortfall first. Barrels and tons compare by `weight`, which is None if not known."""
    model, rows = summary.source.model, summary.totals.short.of(summary.at)
    weights = dict(zip(model.commodities["commodity"], unit_weights(model).tolist(), strict=True))
    pairs = zip(*(model.demands[name] for name in ("commodity", "origin", "destination")), strict=True)
    goods = {f"{what}:{start}>{end}": what for what, start, end in pairs} if rows else {}
    names = [_commodity(row, goods) for row in rows]
    is_reweighed = "commodities.units_per_ton" in replace(summary.source.study, edits=()).targets
    known = weights.keys() >= set(names) and not is_reweighed
    for row, name in zip(rows, names, strict=True):
        row["amount"] = row["short_max"]
        row["weight"] = row["amount"] * weights[name] if known else None
    return sorted(rows, key=lambda row: (-float(f"{row['weight'] or row['amount']:.7g}"), row["name"]))


def _commodity(row: Total, of_pair: dict[str, str]) -> str:
    """A commodity's name may hold a colon, so a pair's name is split only if a factor added the pair."""
    name: str = row["name"]
    return of_pair.get(name, name.partition(":")[0]) if row["kind"] == "demand" else name
