"""What a study found, in plain sentences. Each rests on figures that were worked out, and says where some were not."""

from collections.abc import Iterator, Sequence

import numpy as np

from etnam_core.words.figures import capital, clipped, counted, listed, percent, plural, short_figure, signed

from ..results.effects import CONFOUNDED, Effect, Losses, Pairs
from .chains import chain_findings
from .levels import is_loss, level_name, level_names, row_noun
from .limit_findings import limit_findings
from .risk import weighted_chance
from .summary import Base, Finding, Summary, period_name, ranks_factors, without_default
from .sums import Total


def findings(summary: Summary) -> list[Finding]:
    found = list(_one_run(summary) if summary.is_single else _many_runs(summary))
    parts = (_late, _stocking, chain_findings, limit_findings, _main_supplies, _modes)
    return [*found, *(finding for part in parts for finding in part(summary))]


def _one_run(summary: Summary) -> Iterator[Finding]:
    row, words = summary.source.rows[summary.outcomes.runs[0]], summary.words
    status, message = row["status"], clipped(capital(row.get("message") or ""), 300)
    if status not in ("optimal", "infeasible"):
        claims = {"stopped": "The solve was stopped, so the plan is not proven best.", "failed": "The run failed."}
        yield Finding(claims.get(status, "The run has not finished."), message, True)
        return
    short = f"{words.cargo(row['shortfall'])} short"
    plan = f"delivers {words.cargo(row['delivered'])}"
    if not words.objective.in_money or words.objective.is_sum or row["shortfall"]:
        doing = [*["buying"] * words.uses("supplies.price"), *["making"] * summary.source.has("plants"), "moving"]
        doing += ["holding"] * words.uses("stocks.holding_cost")
        plan += f" and spends {words.priced(row['cost'])} on {listed(doing, 4)} them"
    if status == "infeasible":
        unmet = "every demand and minimum can be met" if summary.misses_minimums else "everything can be delivered"
        yield Finding(f"Not {unmet}: the nearest plan is {short}.", f"It {plan}.", True)
        return
    penalised = f" It leaves {short}, at a penalty." if row["shortfall"] else ""
    claim = f"The {words.aim.lower()} is {summary.value(row['objective_value'])}"
    if words.objective.finishes:
        claim = f"At the earliest, {summary.outcome(row['objective_value'])}"
    elif len(words.model.periods) > 1:
        claim += f" over the {counted(len(words.model.periods), words.units.period_noun)}"
    yield Finding(f"{claim}.", f"The plan {plan}.{penalised}")


def _many_runs(summary: Summary) -> Iterator[Finding]:
    outcomes = summary.outcomes
    if not outcomes.count("optimal", "infeasible"):
        yield Finding("No run has an answer yet.", alarm=True)
        return
    yield from weighted_chance(summary)
    if ranks_factors(summary.effects):
        yield from _drivers(summary)
        yield from _infeasible(summary)
    elif not outcomes.count("optimal") or not summary.effects[0].known:
        yield from _infeasible(summary)
    for effect in summary.effects:
        if effect.losses and effect.known:
            yield from _losses(summary, effect, effect.losses)
        if effect.pairs:
            yield from _pairs(summary, effect, effect.pairs)
    yield from _spread(summary)
    yield from _penalties(summary)


def _drivers(summary: Summary) -> Iterator[Finding]:
    words = summary.words
    moving = [effect for effect in summary.effects if effect.value.size]
    if moving:
        first = moving[0]
        is_complete = len(summary.effects) > 1 and all(effect.value.known for effect in summary.effects)
        claim = f"{capital(words.measure)} depends{' most' if is_complete else ''} on {first.factor.name}."
        others = listed([f"{effect.factor.name} ({words.bare(effect.value.size or 0)})" for effect in moving[1:]], 3)
        follow = f" Next {'comes' if len(moving) == 2 else 'come'} {others}." if others else ""
        yield Finding(claim, _swing(summary, first) + follow)
    if idle := [one.factor.name for one in summary.effects if one.value.size == 0 and not one.shortfall.size]:
        yield Finding(f"On average, {words.measure} does not change with {listed(idle)}.")
    yield from tangled(summary.effects)


def tangled(found: Sequence[Effect]) -> Iterator[Finding]:
    if names := [effect.factor.name for effect in found if effect.method == CONFOUNDED]:
        yield Finding(
            f"This study cannot tell the effect of {listed(names, len(names))} from that of other factors.",
            "They change in step from run to run. A grid, one-at-a-time or sampled design would tell them apart.",
        )


def _swing(summary: Summary, effect: Effect) -> str:
    value, words = effect.value, summary.words
    low, high = value.ends
    size, lowest = value.size or 0.0, value.centre + value.change[low]
    share = f" ({percent(size / lowest)})" if lowest > 0 else ""
    about = "" if value.correlation is None else "about "
    step = f"Going from {level_name(effect.factor, low)} to {level_name(effect.factor, high)}"
    told = f"{step} adds {about}{words.amount(size)}{share}{' on average' if value.runs > len(value.change) else ''}."
    # Infeasible runs count in the shortfall but not in the value, so the two would be of different runs.
    if effect.cost_swing is not None and not about and not summary.outcomes.count("infeasible"):
        told += words.apart(effect.cost_swing, effect.shortfall.change[high] - effect.shortfall.change[low])
    solved = effect.level[summary.outcomes.status == "optimal"]
    if about and (beyond := [level_name(effect.factor, end) for end in (low, high) if end not in solved]):
        told += f" That extends a straight line beyond the optimal runs: there is none at {' or '.join(beyond)}."
    return told


def _infeasible(summary: Summary) -> Iterator[Finding]:
    outcomes = summary.outcomes
    if not (count := outcomes.count("infeasible")):
        return
    worst, answered = outcomes.shortfall[outcomes.status == "infeasible"].max(), outcomes.count("optimal", "infeasible")
    detail = f"The worst is {summary.words.cargo(worst)} short."
    causes = [
        f"{effect.factor.name} = {level_names(effect.factor, levels)}"
        for effect in summary.effects
        if (levels := summary.hopeless(effect))
    ]
    driver = max(summary.effects, key=lambda effect: effect.shortfall.size or 0, default=None)
    if causes:
        detail += f" No run succeeds with {', or with '.join(causes[:3])}."
    elif driver and driver.shortfall.size and len(summary.effects) > 1:
        detail += f" Shortfall depends most on {driver.factor.name}."
    finished = "run" if answered == len(outcomes.runs) else "answered run"
    yield Finding(f"{count:,} of {counted(answered, finished)} {summary.fails}.", detail, True)


def _losses(summary: Summary, effect: Effect, losses: Losses) -> Iterator[Finding]:
    words, factor, noun = summary.words, effect.factor, row_noun(effect.factor)
    act, done = ("Losing", "lost") if is_loss(factor) else ("Changing", "changed")
    ranked = losses.order[: losses.ranked]
    fatal, others = ranked[losses.breaks[ranked] > 0], ranked[losses.breaks[ranked] == 0]
    harm = np.nan_to_num(summary.outcomes.harm * effect.value.change)
    if len(fatal):
        names = listed([level_name(factor, level) for level in fatal])
        always = (losses.breaks[fatal] == losses.compared[fatal]).all()
        yield Finding(
            f"{counted(len(fatal), noun, plural(noun))} cannot {'' if always else 'always '}be {done} "
            f"without {'more ' if np.isnan(effect.value.centre) else ''}cargo left behind: {names}.",
            f"{act} {words.named(noun, str(factor.levels[fatal[0]]))} adds "
            f"{short_figure(effect.shortfall.change[fatal[0]])} {words.weights} of shortfall"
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
            f"{act} it {'raises' if summary.outcomes.harm > 0 else 'lowers'} {words.measure} by "
            f"{words.amount(harm[worst])}{share}{' on average' * bool(losses.optimal[worst] > 1)}."
            + (words.apart(effect.cost.change[worst], effect.shortfall.change[worst]) if effect.cost else "")
            + (f" Any one of {harmless:,} others can be {done} with no effect." if harmless > 1 else ""),
        )
    elif len(others) and not len(fatal):
        yield Finding(f"{act} any one of the {counted(len(others), noun, plural(noun))} compared does no harm.")


def _spread(summary: Summary) -> Iterator[Finding]:
    outcomes, words = summary.outcomes, summary.words
    if not (count := outcomes.count("optimal")):
        return
    low, high = np.nanmin(outcomes.value), np.nanmax(outcomes.value)
    among = f"the {counted(count, 'optimal run')}"
    if short_figure(low) == short_figure(high):
        yield Finding(f"{capital(words.measure)} is {summary.value(low)} in {among}.")
        return
    best = int(np.nanargmin(outcomes.harm * outcomes.value))
    telling = [effect for effect in summary.effects if effect.value.size != 0] or summary.effects
    levels = [f"{one.factor.name} = {level_name(one.factor, one.level[best])}" for one in telling]
    start = summary.value(low) if words.objective.finishes else words.bare(low)
    yield Finding(
        f"{capital(words.measure)} ranges from {start} to {summary.value(high)} over {among}.",
        "" if any(effect.losses for effect in summary.effects) else f"The best run has {listed(levels, 5)}.",
    )


def _penalties(summary: Summary) -> Iterator[Finding]:
    outcomes, words = summary.outcomes, summary.words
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
    elif words.units.may_be_late:
        yield Finding("Every optimal run delivers everything, though it may pay for being late.", spent)
    else:
        yield Finding("Every optimal run delivers everything, so none pays a penalty.", spent)


def _modes(summary: Summary) -> Iterator[Finding]:
    if len(summary.modes) > 1 and summary.basis == "optimal":
        total = sum(row["work_sum"] for row in summary.modes)
        first, *rest = [(clipped(row["mode"]), percent(row["work_sum"] / total)) for row in summary.modes]
        yield Finding(
            summary.of_plans(f"the main mode is {first[0]}, with {first[1]} of the {summary.words.haulage}."),
            f"Then {'comes' if len(rest) == 1 else 'come'} {listed([f'{mode} ({share})' for mode, share in rest])}.",
        )


def _pairs(summary: Summary, effect: Effect, pairs: Pairs) -> Iterator[Finding]:
    words, noun = summary.words, row_noun(effect.factor)
    act = "Losing" if is_loss(effect.factor) else "Changing"
    harmful = pairs.order[: pairs.harmful]

    def both(level: int) -> str:
        return " and ".join(words.named(noun, str(effect.factor.levels[part])) for part in pairs.parts[level])

    def averaged(level: int) -> str:
        return " on average" if pairs.compared[level] > 1 else ""

    def beyond(level: int) -> str:
        amount = f"{short_figure(pairs.shortfall_excess[level])} {words.weights}"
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
    if len(others) and summary.outcomes.harm * pairs.excess[worst := others[0]] > 0:
        together = pairs.together[worst]
        yield Finding(
            f"{'Of the feasible pairs, the one' if len(others) < len(harmful) else 'The pair'} whose harm most exceeds "
            f"the sum of its parts is {both(worst)}.",
            f"{act} both {'lowers' if together < 0 else 'raises'} {words.measure} by {words.amount(abs(together))}"
            f"{averaged(worst)}. The changes from each alone add up to {signed(pairs.apart[worst])}.",
        )
    yield from harmless_pairs(effect, pairs)


def harmless_pairs(effect: Effect, pairs: Pairs) -> Iterator[Finding]:
    if pairs.ranked and not pairs.harmful:
        compared = f"{counted(pairs.ranked, 'pair')} compared"
        yield Finding(
            f"No pair of {plural(row_noun(effect.factor))} does more harm than the sum of its parts ({compared})."
        )


def _late(summary: Summary) -> Iterator[Finding]:
    rows = sorted(summary.totals.late.of(summary.at), key=lambda row: (-row["late_max"], row["commodity"]))
    amounts = [summary.goods(row["commodity"], row["late_max"]) for row in rows]
    if amounts and summary.is_single:
        yield Finding(f"Some cargo arrives after it is due: {listed(amounts)}.")
    elif amounts:
        yield Finding(
            "Some cargo arrives after it is due.", f"The most in any {summary.basis} run is {listed(amounts)}."
        )


def _stocking(summary: Summary) -> Iterator[Finding]:
    outcomes, words, peaks = summary.outcomes, summary.words, summary.totals.peaks[summary.outcomes.runs]
    base = Base(outcomes).run
    if outcomes.status[base] != "optimal" or not (rows := summary.totals.peak_stocks[outcomes.runs[base]]):
        return
    when = period_name(words.units, [rows[0]["period"]])
    claim = f"stock is highest at the end of {when}, with {words.cargo(peaks[base])}."
    places = [f"{summary.goods(row['commodity'], row['held'])} at {clipped(row['node'])}" for row in rows]
    detail = f"That is {listed(places, 6)}." if len(rows) > 1 else f"All of it is at {clipped(rows[0]['node'])}."
    low, high = (end(peaks[outcomes.status == "optimal"]) for end in (np.nanmin, np.nanmax))
    if short_figure(low) != short_figure(high):
        detail += f" Over the optimal runs, the highest stock ranges from {short_figure(low)} to {words.cargo(high)}."
    yield Finding(capital(claim) if summary.is_single else f"In the base case, {claim}", detail)


def _main_supplies(summary: Summary) -> Iterator[Finding]:
    rows = summary.supplies
    if len(rows) < 2 or summary.basis != "optimal":
        return
    states = {
        "used up": [row for row in rows if row["full_count"] == row["used_count"]],
        "not used": [row for row in rows if not row["used_sum"]],
    }
    when = {"used up": " in every one", "not used": " in any"}
    details = [
        f"{state.capitalize()}{'' if summary.is_one_plan else when[state]}: {_supply_names(found)}."
        for state, found in states.items()
        if found
    ]
    drawn = f"{len(rows) - len(states['not used']):,} of {counted(len(rows), 'supply', 'supplies')}"
    plans = "The plan draws" if summary.is_one_plan else f"The {summary.plans:,} optimal plans draw"
    yield Finding(f"{plans} on {drawn}{summary.in_case}.", " ".join(details))


def supply_name(row: Total) -> str:
    """As `constraints` has it."""
    return f"{row['commodity']}:{row['node']}"


def _supply_names(rows: list[Total]) -> str:
    return listed([clipped(without_default(supply_name(row))) for row in rows])
