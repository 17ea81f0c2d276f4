"""The sentences on limits. Each rests on figures that were worked out, and says so where some were not."""

from collections.abc import Iterator

from etnam_core.output.layout import counted
from etnam_core.output.worth import Group, group_name, together

from .chapter import Chapter
from .parts import Finding
from .totals import Total, mean
from .words import capital, clipped, figure, kind_noun, listed

_MOST_GROUPS = 3
_REMEDY = "To work out all, solve with --exact-prices, or set exact_prices = true under [run] in a study."


def causes(chapter: Chapter) -> Iterator[Finding]:
    if chapter.is_single and chapter.bottlenecks:
        names = [_name(chapter, row) for row in chapter.bottlenecks]
        yield Finding(f"The shortfall is caused by {listed(names, 3)}.", " ".join(_groups(chapter, "infeasible")[:1]))


def main_limit(chapter: Chapter) -> Iterator[Finding]:
    if not chapter.binding:
        return
    caveat = _unknown(chapter, "optimal")
    if not chapter.holding_back:
        yield _no_help(chapter, caveat)
        return
    row, words = chapter.holding_back[0], chapter.words
    aim = "the plan back most" if chapter.is_single else "the plan back"
    holds = ("" if chapter.is_single else "most often ") + ("holds" if row["gain_sum"] else "hold")
    lead = "Of those worked out, the" if caveat else "The"
    limit = row["kind"], row["name"]
    group = next((item for item in chapter.groups("optimal").items() if limit in item[0]), None)
    if group and not row["gain_sum"]:
        claim = f"{lead} limits that {holds} {aim} are {group_name(group[0], clipped)}."
        yield Finding(claim, " ".join([_together(chapter, "optimal", *group), *caveat]))
        return
    worth = f"ne more {words.size_unit(row['kind'])} {words.gains} up to {words.worth(mean(row, 'gain') or 0)}"
    detail = f"O{worth}."
    if not chapter.is_single:
        often = f"It binds in {row['size_count']:,} of {counted(chapter.runs('optimal'), 'optimal run')}"
        over = "" if row["gain_count"] == row["size_count"] else f" over the {row['gain_count']:,} worked out"
        detail = f"{often}, where o{worth} on average{over}."
    joint = [_together(chapter, "optimal", *group)] if group else []
    yield Finding(f"{lead} limit that {holds} {aim} is {_name(chapter, row)}.", " ".join([detail, *joint, *caveat]))


def remarks(chapter: Chapter, status: str) -> list[str]:
    """What to say beside a table of the limits of optimal, or of infeasible, runs."""
    return [*_groups(chapter, status), *_unknown(chapter, status)]


def _no_help(chapter: Chapter, caveat: list[str]) -> Finding:
    if caveat:
        return Finding("Which limit holds the plan back most was not worked out.", _REMEDY)
    row, runs = chapter.binding[0], counted(chapter.runs("optimal"), "optimal run")
    often = "" if chapter.is_single else f" in {row['size_count']:,} of {runs}"
    return Finding(
        f"{capital(_name(chapter, row))} is exactly full{often}.",
        "More of it alone would not help, but less would do harm.",
    )


def _groups(chapter: Chapter, status: str) -> list[str]:
    return [_together(chapter, status, *item) for item in list(chapter.groups(status).items())[:_MOST_GROUPS]]


def _together(chapter: Chapter, status: str, group: Group, total: Total) -> str:
    words, worth = chapter.words, mean(total, "worth") or 0
    if status == "optimal":
        effect = f"{words.objective.gain} {words.worth(worth)}"
    else:
        effect = f"deliver {figure(worth)} more {words.weight if figure(worth) == '1' else words.weights}"
    if not chapter.is_single:
        effect += f"{' on average' if total['worth_count'] > 1 else ''} in {counted(total['worth_count'], 'run')}"
    return together(group, effect, clipped)


def _unknown(chapter: Chapter, status: str) -> list[str]:
    if status == "optimal":
        count = sum(row["gain_count"] < row["size_count"] for row in chapter.binding)
    else:
        count = sum(row["alone_count"] < row["relief_count"] for row in chapter.bottlenecks)
    runs = "" if chapter.is_single else " in some runs"
    return [f"The worth of {counted(count, 'limit')} was not worked out{runs}. {_REMEDY}"] if count else []


def _name(chapter: Chapter, row: Total) -> str:
    return f"{kind_noun(row['kind'])} {chapter.words.named(row['kind'], row['name'])}"
