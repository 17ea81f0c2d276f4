"""The ranked tables of limits: the full links, the limits that bind, and those that cause a shortfall."""

from .chapter import Chapter
from .limit_findings import remarks
from .parts import MOST_ROWS, UNKNOWN, Bar, Panel
from .totals import Total, mean
from .words import clipped, figure, kind_noun

_CLOSE_EACH = (
    "This does not show which links are critical: one with room to spare and no detour may matter more. To find those, "
    "run a study that closes each link in turn. `etnam init DIR --example critical-link` gives you one to copy."
)


def priced_links(chapter: Chapter) -> Panel:
    words, title, runs = chapter.words, "Full links, by what their capacity is worth", chapter.runs("optimal")
    rows = [row for row in chapter.binding if row["kind"] == "link"]
    rows.sort(key=lambda row: (-row["fatal_sum"], -row["harm_sum"]))
    if not rows:
        return Panel("critical", title, f"No link's capacity holds the plan back. {_CLOSE_EACH}")
    most, bars = max(row["harm_sum"] for row in rows), []
    for row in rows[:MOST_ROWS]:
        name, where = clipped(row["name"]), words.whereabouts("link", row["name"])
        if row["fatal_sum"]:
            often = "" if chapter.is_single else f" in {row['fatal_sum']:,.0f} of {runs:,}"
            bars.append(Bar(name, where, 1.0, f"infeasible{often}", alarm=True))
        else:
            bars.append(Bar(name, where, row["harm_sum"] / most, figure(row["harm_sum"] / runs)))
    note = f"The worth of a link's last unit of capacity, times its capacity{chapter.averaged}. "
    note += f"Losing the link would do at least this much harm. {_CLOSE_EACH}"
    return Panel("critical", title, note, ["Link", f"Least harm to {words.axis} if it is lost"], bars, len(rows))


def binding(chapter: Chapter) -> Panel:
    words, rows, runs = chapter.words, chapter.binding, chapter.runs("optimal")
    title = "Limits that bind" + ("" if chapter.is_single else " most often")
    if not rows:
        limits = "capacity, inventory or stock" if len(words.model.supplies) else "capacity or inventory"
        note = f"None: more {limits} would not change the {words.measure}. What is closed is not counted."
        return Panel("limits", title, note)
    bars = []
    for row in rows[:MOST_ROWS]:
        whole = row["whole_sum"]
        if not chapter.is_single:
            share, text = row["size_count"] / runs, f"{row['size_count']:,} of {runs:,}"
        elif whole is None:
            share, text = 0.0, UNKNOWN
        else:
            share, text = whole / (rows[0]["whole_sum"] or 1), figure(whole / 100)
        size = figure(mean(row, "size"))
        unit = (words.size_unit if size == "1" else words.size_units)(row["kind"])
        cells = [f"{size} {unit}", _worth(chapter, row, "gain", row["size_count"])]
        bars.append(Bar(clipped(row["name"]), _kind(chapter, row), share, text, cells))
    worth = f"{words.gains} up to ({words.unit})"
    note = "A limit binds when the plan uses all of it and would be worse with less."
    note += " Its worth is that of a small rise in it alone"
    note += "." if chapter.is_single else "; size and worth are averages over the runs in which it binds."
    note += f" Worth is a change in {words.measure}, not in money spent." * words.objective.is_sum
    heads = ["Limit", f"1% more {worth}" if chapter.is_single else "Optimal runs in which it binds", "Size"]
    note = " ".join([note, *remarks(chapter, "optimal")])
    return Panel("limits", title, note, [*heads, f"One more {worth}"], bars, len(rows))


def bottlenecks(chapter: Chapter) -> Panel:
    words, rows, runs = chapter.words, chapter.bottlenecks, chapter.runs("infeasible")
    relief, bars = f"One more delivers up to ({words.weights})", []
    for row in rows[:MOST_ROWS]:
        worth = _worth(chapter, row, "alone", row["relief_count"])
        name, kind = clipped(row["name"]), _kind(chapter, row)
        if chapter.is_single:
            bars.append(Bar(name, kind, (row["alone_sum"] or 0) / (rows[0]["alone_sum"] or 1), worth))
        else:
            bars.append(Bar(name, kind, row["relief_count"] / runs, f"{row['relief_count']:,} of {runs:,}", [worth]))
    heads = ["Limit", relief] if chapter.is_single else ["Limit", "Infeasible runs that it holds back", relief]
    note = "These are full or closed. The figure is what more of that limit alone would let through."
    note = " ".join([note, *remarks(chapter, "infeasible")])
    return Panel("bottlenecks", "Limits that cause the shortfall", note, heads, bars, len(rows))


def _worth(chapter: Chapter, row: Total, name: str, runs: int) -> str:
    known = row[f"{name}_count"]
    if not known:
        return UNKNOWN
    among = "" if known == runs else f" in the {known:,} worked out"
    return f"{figure(mean(row, name))} {chapter.words.for_each(row['kind'])}{among}"


def _kind(chapter: Chapter, row: Total) -> str:
    where = chapter.words.whereabouts(row["kind"], row["name"])
    return kind_noun(row["kind"]) + (f": {where}" if where else "")
