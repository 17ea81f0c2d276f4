"""The findings that open the page, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from etnam_core.output.layout import counted

from ...results.effects import CONFOUNDED, Effect, Losses
from .chapter import Chapter
from .limit_findings import causes, main_limit
from .pairs import pair_findings
from .parts import Finding
from .supplies import main_supplies
from .words import capital, clipped, figure, is_loss, level_name, level_names, listed, percent, plural, row_noun


def findings(chapter: Chapter) -> list[Finding]:
    found = list(_one_run(chapter) if chapter.is_single else _many_runs(chapter))
    return [*found, *causes(chapter), *main_limit(chapter), *main_supplies(chapter), *_modes(chapter)]


def _one_run(chapter: Chapter) -> Iterator[Finding]:
    row, words = chapter.source.rows[chapter.outcomes.runs[0]], chapter.words
    status, message = row["status"], clipped(capital(row.get("message") or ""), 300)
    if status not in ("optimal", "infeasible"):
        claims = {"stopped": "The solve was stopped, so the plan is not proven best.", "failed": "The run failed."}
        yield Finding(claims.get(status, "The run has not finished."), message, True)
        return
    short = f"{words.cargo(row['shortfall'])} short"
    plan = f"delivers {words.cargo(row['delivered'])}"
    if not words.objective.in_money or words.objective.is_sum or row["shortfall"]:
        buying = "buying and " if words.uses("supplies.price") else ""
        plan += f" and spends {words.priced(row['cost'])} on {buying}moving them"
    if status == "infeasible":
        yield Finding(f"Not everything can be delivered: the nearest plan is {short}.", f"It {plan}.", True)
        return
    penalised = f" It leaves {short}, at a penalty." if row["shortfall"] else ""
    yield Finding(f"The {words.aim.lower()} is {words.amount(row['objective_value'])}.", f"The plan {plan}.{penalised}")


def _many_runs(chapter: Chapter) -> Iterator[Finding]:
    outcomes = chapter.outcomes
    if not outcomes.count("optimal", "infeasible"):
        yield Finding("No run has an answer yet.", alarm=True)
        return
    if not (len(chapter.effects) == 1 and chapter.effects[0].losses):
        yield from _drivers(chapter)
        yield from _infeasible(chapter)
    elif not outcomes.count("optimal") or not chapter.effects[0].known:
        yield from _infeasible(chapter)
    for effect in chapter.effects:
        if effect.losses and effect.known:
            yield from _losses(chapter, effect, effect.losses)
        if effect.pairs:
            yield from pair_findings(chapter, effect, effect.pairs)
    yield from _spread(chapter)
    yield from _penalties(chapter)


def _drivers(chapter: Chapter) -> Iterator[Finding]:
    words = chapter.words
    moving = [effect for effect in chapter.effects if effect.value.size]
    if moving:
        first = moving[0]
        is_complete = len(chapter.effects) > 1 and all(effect.value.known for effect in chapter.effects)
        claim = f"{capital(words.measure)} depends{' most' if is_complete else ''} on {first.factor.name}."
        others = listed([f"{effect.factor.name} ({words.bare(effect.value.size or 0)})" for effect in moving[1:]], 3)
        follow = f" Next {'comes' if len(moving) == 2 else 'come'} {others}." if others else ""
        yield Finding(claim, _swing(chapter, first) + follow)
    if idle := [one.factor.name for one in chapter.effects if one.value.size == 0 and not one.shortfall.size]:
        yield Finding(f"On average, {words.measure} does not change with {listed(idle)}.")
    if tangled := [effect.factor.name for effect in chapter.effects if effect.method == CONFOUNDED]:
        yield Finding(
            f"This study cannot tell the effect of {listed(tangled)} from that of other factors.",
            "They change in step from run to run. A grid, one-at-a-time or sampled design would tell them apart.",
        )


def _swing(chapter: Chapter, effect: Effect) -> str:
    value, words = effect.value, chapter.words
    low, high = value.ends
    size, lowest = value.size or 0.0, value.centre + value.change[low]
    share = f" ({percent(size / lowest)})" if lowest > 0 else ""
    about = "" if value.correlation is None else "about "
    step = f"Going from {level_name(effect.factor, low)} to {level_name(effect.factor, high)}"
    told = f"{step} adds {about}{words.amount(size)}{share}{' on average' if value.runs > len(value.change) else ''}."
    # Infeasible runs count in the shortfall but not in the value, so the two would be of different runs.
    if effect.cost_swing is not None and not about and not chapter.outcomes.count("infeasible"):
        told += words.apart(effect.cost_swing, effect.shortfall.change[high] - effect.shortfall.change[low])
    solved = effect.level[chapter.outcomes.status == "optimal"]
    if about and (beyond := [level_name(effect.factor, end) for end in (low, high) if end not in solved]):
        told += f" That extends a straight line beyond the optimal runs: there is none at {' or '.join(beyond)}."
    return told


def _infeasible(chapter: Chapter) -> Iterator[Finding]:
    outcomes = chapter.outcomes
    if not (count := outcomes.count("infeasible")):
        return
    worst, answered = outcomes.shortfall[outcomes.status == "infeasible"].max(), outcomes.count("optimal", "infeasible")
    detail = f"The worst is {chapter.words.cargo(worst)} short."
    causes = [
        f"{effect.factor.name} = {level_names(effect.factor, levels)}"
        for effect in chapter.effects
        if (levels := chapter.hopeless(effect))
    ]
    driver = max(chapter.effects, key=lambda effect: effect.shortfall.size or 0, default=None)
    if causes:
        detail += f" No run succeeds with {', or with '.join(causes[:3])}."
    elif driver and driver.shortfall.size and len(chapter.effects) > 1:
        detail += f" Shortfall depends most on {driver.factor.name}."
    finished = "run" if answered == len(outcomes.runs) else "answered run"
    yield Finding(f"{count:,} of {counted(answered, finished)} cannot deliver everything.", detail, True)


def _losses(chapter: Chapter, effect: Effect, losses: Losses) -> Iterator[Finding]:
    words, factor, noun = chapter.words, effect.factor, row_noun(effect.factor)
    act, done = ("Losing", "lost") if is_loss(factor) else ("Changing", "changed")
    ranked = losses.order[: losses.ranked]
    fatal, others = ranked[losses.breaks[ranked] > 0], ranked[losses.breaks[ranked] == 0]
    harm = np.nan_to_num(chapter.outcomes.harm * effect.value.change)
    if len(fatal):
        names = listed([level_name(factor, level) for level in fatal])
        always = (losses.breaks[fatal] == losses.compared[fatal]).all()
        yield Finding(
            f"{counted(len(fatal), noun, plural(noun))} cannot {'' if always else 'always '}be {done} "
            f"without {'more ' if np.isnan(effect.value.centre) else ''}cargo left behind: {names}.",
            f"{act} {words.named(noun, str(factor.levels[fatal[0]]))} adds "
            f"{figure(effect.shortfall.change[fatal[0]])} {words.weights} of shortfall"
            f"{' on average' if losses.compared[fatal[0]] > 1 else ''}.",
            True,
        )
    if len(others) and harm[others[0]] > 0:
        worst, centre = others[0], effect.value.centre
        share = f" ({percent(harm[worst] / centre)})" if centre > 0 else ""
        harmless = int((effect.value.change[others] == 0).sum())
        yield Finding(
            f"{'Of the others, the' if len(fatal) else 'The'} most critical {noun} is "
            f"{words.named(noun, str(factor.levels[worst]))}.",
            f"{act} it {'raises' if chapter.outcomes.harm > 0 else 'lowers'} {words.measure} by "
            f"{words.amount(harm[worst])}{share}."
            + (words.apart(effect.cost.change[worst], effect.shortfall.change[worst]) if effect.cost else "")
            + (f" Any one of {harmless:,} others can be {done} with no effect." if harmless > 1 else ""),
        )
    elif len(others) and not len(fatal):
        yield Finding(f"{act} any one of the {counted(len(others), noun, plural(noun))} compared does no harm.")


def _spread(chapter: Chapter) -> Iterator[Finding]:
    outcomes, words = chapter.outcomes, chapter.words
    if not (count := outcomes.count("optimal")):
        return
    low, high = np.nanmin(outcomes.value), np.nanmax(outcomes.value)
    among = f"the {counted(count, 'optimal run')}"
    if figure(low) == figure(high):
        yield Finding(f"{capital(words.measure)} is {words.amount(low)} in {among}.")
        return
    best = int(np.nanargmin(outcomes.harm * outcomes.value))
    telling = [effect for effect in chapter.effects if effect.value.size != 0] or chapter.effects
    levels = [f"{one.factor.name} = {level_name(one.factor, one.level[best])}" for one in telling]
    yield Finding(
        f"{capital(words.measure)} ranges from {words.bare(low)} to {words.amount(high)} over {among}.",
        "" if any(effect.losses for effect in chapter.effects) else f"The best run has {listed(levels, 5)}.",
    )


def _penalties(chapter: Chapter) -> Iterator[Finding]:
    outcomes, words = chapter.outcomes, chapter.words
    if not words.objective.is_penalised or not (count := outcomes.count("optimal")):
        return
    short = outcomes.shortfall[outcomes.status == "optimal"]
    low, high = (words.priced(end(outcomes.cost), True) for end in (np.nanmin, np.nanmax))
    spent = f"Money spent is {low}." if low == high else f"Money spent ranges from {low} to {high}."
    if outcomes.pays_penalties:
        runs = f"{np.count_nonzero(short):,} of {counted(count, 'optimal run')}"
        yield Finding(
            f"Cargo is left undelivered at a penalty in {runs}: up to {words.cargo(short.max())}.", spent, True
        )
    else:
        yield Finding("Every optimal run delivers everything, so none pays a penalty.", spent)


def _modes(chapter: Chapter) -> Iterator[Finding]:
    if len(chapter.modes) > 1 and chapter.basis == "optimal":
        total = sum(row["work_sum"] for row in chapter.modes)
        first, *rest = [(clipped(row["mode"]), percent(row["work_sum"] / total)) for row in chapter.modes]
        yield Finding(
            f"The main mode is {first[0]}, with {first[1]} of the {chapter.words.haulage}.",
            f"Then {'comes' if len(rest) == 1 else 'come'} {listed([f'{mode} ({share})' for mode, share in rest])}.",
        )
