"""The rules on what a model says about time: its dates, its stocks, and how large it may be."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from etnam_core.model.draft import Draft, Findings, text_array
from etnam_core.model.needs import SHARES, is_one_off
from etnam_core.model.objectives import objective_kind
from etnam_core.model.period_names import PeriodNames
from etnam_core.model.schema import INPUT_TABLES, TABLES
from etnam_core.model.table import Columns

# The solver numbers the periods x (2 x links + 1) x methods steps of a route with 32 bits, which this keeps far from.
MOST_IN_ALL_PERIODS = 20_000_000
MOST_METHODS = 63  # the search holds a mode's methods as the bits of one number
NEEDS_PERIODS = "needs the setting periods, which is their count or their names in order"
_REPEATED_BY_PERIOD = ("nodes", "resources", "commodities", "supplies", "tariffs", "shared_limits", "stocks")


def given_rows(draft: Draft, name: str) -> np.ndarray:
    """Those in which the column is not blank."""
    values = draft[name]
    return np.flatnonzero((values != TABLES[draft.name][name].blank) & (values == values))


def check_timeless(drafts: Mapping[str, Draft], objective: str, findings: Findings) -> None:
    """For a model with no periods."""
    if objective_kind(objective).finishes:
        findings.error("objective", f"{objective} {NEEDS_PERIODS}")
    for table, draft in drafts.items():
        if not TABLES[table].timed:
            for name in TABLES[table].timed_columns:
                findings.error_rows(draft, given_rows(draft, name)[:1], name, f"this column {NEEDS_PERIODS}")
        elif len(draft):
            findings.error(draft.source, f"this table {NEEDS_PERIODS}")


def with_period_names(draft: Draft, names: PeriodNames, findings: Findings) -> Draft:
    """With each period spelt as in the setting. A cell that names none stays as it is, with an error."""
    dated = [column for column in INPUT_TABLES[draft.name].values() if column.periods]
    spans, faults = names.spelt(cell for column in dated for cell in draft[column.name].tolist())
    columns = dict(draft.columns)
    for column in dated:
        cells, wrong = draft[column.name].tolist(), dict(faults)
        if column.periods == "one":
            several = (cell for cell, span in spans.items() if span and span not in names.number)
            wrong |= {cell: f"takes one period, and {cell!r} is a span" for cell in several}
        reasons = {row: wrong[cell] for row, cell in enumerate(cells) if cell in wrong}
        findings.error_rows(draft, list(reasons), column.name, reasons.__getitem__)
        if (spelt := [spans.get(cell, cell) for cell in cells]) != cells:
            columns[column.name] = text_array(spelt)
    return replace(draft, columns=columns)


def check_times(drafts: Mapping[str, Draft], objective: str, periods: Sequence[str], findings: Findings) -> None:
    """For a model with periods."""
    _check_whole(drafts["links"], "transit", findings)
    _check_whole(drafts["commodities"], "shelf_life", findings)
    if "demands" not in findings.unread:
        _check_dates(drafts["demands"], objective, periods, findings)
    stocks = drafts["stocks"]
    unnamed = np.flatnonzero((stocks["initial"] > 0) & (stocks["commodity"] == ""))
    if len(unnamed) and len(_commodities(drafts)) > 1:
        message = "needs a commodity, as the model has several; give each one's opening stock a row of its own"
        findings.error_rows(stocks, unnamed, "initial", message)


def _commodities(drafts: Mapping[str, Draft]) -> set[str]:
    return {name for table in ("demands", "recipes", "commodities") for name in drafts[table]["commodity"]} - {""}


def _check_whole(draft: Draft, name: str, findings: Findings) -> None:
    values = draft[name]
    message = "must be a whole number of periods, but is {:.12g}; round it, or use shorter periods"
    findings.error_rows(draft, np.flatnonzero(values > np.floor(values)), name, lambda row: message.format(values[row]))


def _check_dates(demands: Draft, objective: str, periods: Sequence[str], findings: Findings) -> None:
    kind, number = objective_kind(objective), {name: period for period, name in enumerate(periods)}
    repeats, has_due, has_ready = (demands[name] != "" for name in ("period", "due", "ready"))
    message = "give period for an amount in each of some periods, or due for an amount that is needed once, not both"
    findings.error_rows(demands, np.flatnonzero(repeats & has_due), "due", message)
    message = "needs an origin; to say when a supply is on offer, use period in supplies"
    findings.error_rows(demands, np.flatnonzero(has_ready & (demands["origin"] == "")), "ready", message)
    ready, due = demands["ready"], demands["due"]
    both = np.flatnonzero(has_ready & has_due).tolist()
    late = [row for row in both if number.get(ready[row], 0) > number.get(due[row], len(number))]
    findings.error_rows(demands, late, "ready", lambda row: f"is {ready[row]}, which is after its due, {due[row]}")
    if not kind.is_flow:  # under which a blank amount is no open pair
        is_open = np.isnan(demands["amount"]) & (demands["origin"] != "")
        message = "an open pair cannot have one, as it shares the open_amount of every period; give an amount"
        for name in TABLES["demands"].timed_columns if is_open.any() else ():
            rows = given_rows(demands, name)
            findings.error_rows(demands, rows[is_open[rows]], name, message)
    moves = demands["origin"] != demands["destination"]
    if kind.finishes and not (~repeats & (has_due | has_ready) & moves).any():
        message = "needs a one-off demand, which is a row with a due or a ready and no period"
        findings.error(demands.source, f"{objective} {message}")


def opening_commodities(drafts: Mapping[str, Draft], edited: bool) -> Collection[str]:
    """Those that an opening stock can serve. An edit may have emptied it, as it may a supply."""
    stocks = drafts["stocks"]
    names = stocks["commodity"][(stocks["initial"] > 0) | edited].tolist()
    return [*names, *_commodities(drafts)] if "" in names else names


def warn_of_idle_times(
    drafts: Mapping[str, Draft], drawn: Collection[str], periods: Sequence[str], findings: Findings
) -> None:
    links, stocks = drafts["links"], drafts["stocks"]
    message = "is so long that nothing arrives by the last period, so no route can use this link"
    findings.warn_rows(links, np.flatnonzero(links["transit"] >= len(periods)), "transit", message)
    rows = [row for row in given_rows(stocks, "initial") if not drawn or stocks["commodity"][row] not in {"", *drawn}]
    findings.warn_rows(stocks, rows, "initial", "stays in stock, as it can serve only a demand with a blank origin")


def check_size(
    tables: Mapping[str, Columns], methods: int, periods: Sequence[str], fair_shares: bool, findings: Findings
) -> None:
    """Counts what periods, plants and fair shares would multiply, without making any of it. `tables` are complete."""
    if methods > MOST_METHODS:
        rules = "periods" if periods else "the rules of a supply chain"
        message = f"a commodity has {methods} methods on one mode, and with {rules} the limit is {MOST_METHODS}"
        findings.error("productivities", message)
    rows = {table: len(next(iter(columns.values()))) for table, columns in tables.items()}
    each = rows["links"] * methods + sum(rows[table] for table in _REPEATED_BY_PERIOD)
    recipe_rows = Counter(tables["recipes"]["recipe"].tolist())
    each += sum(1 + recipe_rows[name] for name in tables["plants"]["recipe"])
    demands, names, count = tables["demands"], PeriodNames(periods or ("1",)), max(len(periods), 1)
    one_off = is_one_off(demands)
    needs, changes = (
        sum(repeats * names.count(span) for span, repeats in Counter(spans.tolist()).items())
        for spans in (demands["period"][~one_off], tables["schedule"]["period"])
    )
    dated = (needs + int(one_off.sum())) * (SHARES if fair_shares else 1) + changes
    if count * each + dated > MOST_IN_ALL_PERIODS:
        sizes = (
            f"{count:,} periods x " * bool(periods)
            + f"{each:,} links, nodes and other rows, plus {dated:,} demands and changes,"
        )
        advice = "use " + "fewer and longer periods, or " * bool(periods) + "a smaller network"
        advice += f". Under fair_shares a demand counts {SHARES} times" * fair_shares
        findings.error("model", f"{sizes} is more than the limit of {MOST_IN_ALL_PERIODS:,}; {advice}")
