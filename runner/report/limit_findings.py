"""The findings on limits: which cause a shortfall, rule out an earlier finish or hold the plan back."""

from collections.abc import Iterator

from etnam_core.words.figures import capital, clipped, counted, listed, short_figure
from etnam_core.words.limits import Group, group_name, together

from .summary import Finding, Summary
from .sums import Total

_MOST_GROUPS = 3
_REMEDY = "To work out all, solve with --exact-prices, or set exact_prices = true under [run] in a study."


def limit_findings(summary: Summary) -> list[Finding]:
    return [*_causes(summary), *_delays(summary), *_main_limit(summary)]


def _causes(summary: Summary) -> Iterator[Finding]:
    if summary.is_single and summary.bottlenecks:
        names = _limit_names(summary, summary.bottlenecks)
        yield Finding(f"The shortfall is caused by {names}.", " ".join(_groups(summary, "infeasible")[:1]))


def _delays(summary: Summary) -> Iterator[Finding]:
    if not summary.delays:
        return
    row, words = summary.delays[0], summary.words
    if summary.is_single:
        claim = f"An earlier finish is ruled out by {_limit_names(summary, summary.delays)}."
    else:
        runs = f"{row['relief_count']:,} of {counted(summary.runs('optimal'), 'optimal run')}"
        claim = f"What most often rules out an earlier finish is {summary.named(row)}, in {runs}."
    more = f"Raising the limit of {clipped(row['name'])} by one {words.size_unit(row['kind'])}{summary.per_unit(row)}"
    cargo = f"{summary.bounded(row, 'alone', short_figure, 'up to ')} more {words.weights}"
    told = f"{more} lets {cargo} arrive a {words.units.period_noun} sooner{summary.on_average}."
    yield Finding(claim, told if row["most_sum"] else "")


def _main_asset(summary: Summary, row: Total) -> Finding:
    """The same as `_main_limit`, for a limit over its periods."""
    words, is_sure = summary.words.of_prices, bool(row["gain_sum"])
    if summary.words.objective.finishes:
        does = f"{'adds' if is_sure else 'may add'} most to the cost of that finish"
    else:
        does = f"{'holds' if is_sure else 'may hold'} the plan back most"
    worth = words.objective.qualified(summary.bounded(row, "gain", words.amount, "up to "))
    worth = f"ne more {words.size_unit(row['kind'])}{summary.per_unit(row)} {words.gains} {worth}"
    if summary.is_single:
        return Finding(f"The limit that {does} is {summary.named(row)}{summary.when(row)}.", f"O{worth}.")
    claim = f"The limit that {does}{' often' * (not summary.words.objective.finishes)} is {summary.named(row)}."
    return Finding(claim, f"{summary.how_often(row)}, where o{worth}{summary.on_average}.")


def _main_limit(summary: Summary) -> Iterator[Finding]:
    if not summary.binding:
        return
    caveat = _unknown(summary, "optimal")
    if not summary.holding_back:
        yield _no_help(summary, caveat)
        return
    if summary.has_periods:
        yield _main_asset(summary, summary.holding_back[0])
        return
    row, words = summary.holding_back[0], summary.words
    aim = "the plan back most" if summary.is_single else "the plan back"
    holds = ("" if summary.is_single else "most often ") + ("holds" if row["gain_sum"] else "hold")
    lead = "Of those worked out, the" if caveat else "The"
    limit = row["kind"], row["name"]
    group = next((item for item in summary.groups("optimal").items() if limit in item[0]), None)
    if group and not row["gain_sum"]:
        claim = f"{lead} limits that {holds} {aim} are {group_name(group[0], clipped)}."
        yield Finding(claim, " ".join([_together(summary, "optimal", *group), *caveat]))
        return
    worth = words.objective.qualified(summary.bounded(row, "gain", words.amount, "up to "))
    worth = f"ne more {words.size_unit(row['kind'])} {words.gains} {worth}"
    detail = f"O{worth}."
    if not summary.is_single:
        over = "" if row["gain_count"] == row["size_count"] else f" over the {row['gain_count']:,} worked out"
        detail = f"{summary.how_often(row)}, where o{worth}{summary.on_average}{over}."
    joint = [_together(summary, "optimal", *group)] if group else []
    yield Finding(f"{lead} limit that {holds} {aim} is {summary.named(row)}.", " ".join([detail, *joint, *caveat]))


def remarks(summary: Summary, status: str) -> list[str]:
    """What to say beside a table of the limits of optimal, or of infeasible, runs."""
    return [*_groups(summary, status), *_unknown(summary, status)]


def _no_help(summary: Summary, caveat: list[str]) -> Finding:
    if caveat:
        return Finding("Which limit holds the plan back most was not worked out.", _REMEDY)
    row, runs = summary.binding[0], counted(summary.runs("optimal"), "optimal run")
    often = "" if summary.is_single else f" in {row['size_count']:,} of {runs}"
    return Finding(
        f"{capital(summary.named(row))} is exactly full{summary.when(row).lstrip(',')}{often}.",
        "More of it alone would not help, but less would do harm.",
    )


def _groups(summary: Summary, status: str) -> list[str]:
    return [_together(summary, status, *item) for item in list(summary.groups(status).items())[:_MOST_GROUPS]]


def _together(summary: Summary, status: str, group: Group, total: Total) -> str:
    words = summary.words.of_prices
    if status == "optimal":
        effect = f"{words.objective.gain} {words.objective.qualified(summary.bounded(total, 'worth', words.amount))}"
    else:
        worth = summary.bounded(total, "worth", short_figure)
        effect = f"deliver {worth} more {words.weight if worth == '1' else words.weights}"
    if not summary.is_single:
        effect += f"{summary.on_average * (total['worth_count'] > 1)} in {counted(total['worth_count'], 'run')}"
    return together(group, effect, clipped)


def _unknown(summary: Summary, status: str) -> list[str]:
    if status == "optimal":
        count = sum(row["gain_count"] < row["size_count"] for row in summary.binding)
    else:
        count = sum(row["alone_count"] < row["relief_count"] for row in summary.bottlenecks)
    runs = "" if summary.is_single else " in some runs"
    return [f"The worth of {counted(count, 'limit')} was not worked out{runs}. {_REMEDY}"] if count else []


def _limit_names(summary: Summary, rows: list[Total]) -> str:
    names = [summary.named(row) + summary.when(row) for row in rows]
    if not summary.has_periods:
        return listed(names, 3)
    # The periods have commas of their own.
    return "; by ".join(names[:3]) + f"; and by {len(names) - 3:,} more" * (len(names) > 3)
