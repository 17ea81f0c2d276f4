"""The pairs of an `each` factor that do more harm together than the sum of their parts."""

from collections.abc import Iterator

import numpy as np

from etnam_core.output.layout import counted

from ...results.effects import Effect, Pairs
from .chapter import Chapter
from .parts import MOST_ROWS, Bar, Finding, Panel
from .words import capital, clipped, figure, is_loss, level_name, listed, plural, row_noun, signed


def pair_findings(chapter: Chapter, effect: Effect, pairs: Pairs) -> Iterator[Finding]:
    words, noun = chapter.words, row_noun(effect.factor)
    act = "Losing" if is_loss(effect.factor) else "Changing"
    harmful = pairs.order[: pairs.harmful]

    def both(level: int) -> str:
        return " and ".join(words.named(noun, str(effect.factor.levels[part])) for part in pairs.parts[level])

    def averaged(level: int) -> str:
        return " on average" if pairs.compared[level] > 1 else ""

    def beyond(level: int) -> str:
        amount = f"{figure(pairs.shortfall_excess[level])} {words.weights}"
        return f"{act} both {both(level)} leaves {amount} more behind than the sum of each alone{averaged(level)}."

    for counts, harm in ((pairs.infeasible, "makes a run infeasible"), (pairs.short, "leaves cargo behind")):
        if len(found := harmful[counts[harmful] > 0]):
            often = "" if (counts[found] == pairs.compared[found]).all() else "sometimes "
            yield Finding(
                f"For {counted(len(found), 'pair')} of {plural(noun)}, {act.lower()} both {often}{harm} where "
                f"{act.lower()} either one does not: {listed([level_name(effect.factor, level) for level in found])}.",
                beyond(found[0]) if pairs.shortfall_excess[found[0]] > 0 else "",
                True,
            )
    if len(harmful) and pairs.further[harmful[0]] and not pairs.infeasible[harmful[0]]:
        yield Finding(f"The worst pair is {level_name(effect.factor, harmful[0])}.", beyond(harmful[0]), True)
    others = harmful[pairs.breaks[harmful] == 0]
    if len(others) and chapter.outcomes.harm * pairs.excess[worst := others[0]] > 0:
        together = pairs.together[worst]
        yield Finding(
            f"{'Of the feasible pairs, the one' if len(others) < len(harmful) else 'The pair'} whose harm most exceeds "
            f"the sum of its parts is {both(worst)}.",
            f"{act} both {'lowers' if together < 0 else 'raises'} {words.measure} by {words.amount(abs(together))}"
            f"{averaged(worst)}. The changes from each alone add up to {signed(pairs.apart[worst])}.",
        )
    if pairs.ranked and not pairs.harmful:
        compared = f"{counted(pairs.ranked, 'pair')} compared"
        yield Finding(f"No pair of {plural(noun)} does more harm than the sum of its parts ({compared}).")


def pair_panel(chapter: Chapter, effect: Effect, pairs: Pairs) -> Panel:
    words, noun = chapter.words, row_noun(effect.factor)
    shown = pairs.order[: min(pairs.harmful, MOST_ROWS)]
    harm = np.nan_to_num(chapter.outcomes.harm * pairs.excess).clip(0)
    runs, is_short = chapter.outcomes.worst_at(effect.level), pairs.shortfall_excess[shown].any()
    bars = []
    for level in shown:
        broken = bool(pairs.breaks[level])
        places = (words.whereabouts(noun, str(effect.factor.levels[part])) for part in pairs.parts[level])
        cells = [signed(pairs.together[level]), signed(pairs.apart[level])]
        cells += [signed(pairs.shortfall_excess[level])] if is_short else []
        share = 1.0 if broken else harm[level] / (harm[shown].max() or 1)
        name, text = clipped(str(effect.factor.levels[level])), "infeasible" if broken else signed(pairs.excess[level])
        detail = "; ".join(filter(None, places))
        bars.append(Bar(name, detail, share, text, [*cells, capital(pairs.outcome(level))], broken, int(runs[level])))
    heads = ["Pair", f"Excess change in {words.axis}", "Change with both", "Sum of each alone"]
    heads += [f"Excess shortfall ({words.weights})"] if is_short else []
    note = (
        f"Two {plural(noun)} that back each other up look harmless alone. The excess is the change with both, less the "
        "sum of the changes with each alone. Pairs that make a run infeasible come first."
    )
    note += " Figures are averages over the other factors' levels." if pairs.compared.max() > 1 else ""
    return Panel(
        "pairs", f"Pairs of {plural(noun)} that are worse together", note, [*heads, "Outcome"], bars, pairs.harmful
    )
