"""The ranked tables of a chapter, each row with a bar."""

from collections.abc import Iterator

import numpy as np

from etnam_core.model import rows_by_name, unit_weights
from etnam_core.output.route_names import route_notes

from ...results.effects import Effect, Losses
from .chapter import Chapter, short_share
from .limit_panels import binding, bottlenecks, priced_links
from .pairs import pair_panel
from .parts import MOST_ROWS, Bar, Panel
from .supplies import served, stock
from .totals import floats, mean
from .words import DASH, capital, clipped, figure, is_loss, meaning, percent, plural, row_noun, signed, signed_percent


def panels(chapter: Chapter) -> Iterator[Panel]:
    each = [effect for effect in chapter.effects if effect.losses and effect.losses.ranked]
    yield from (_losses(chapter, effect, effect.losses) for effect in each if effect.losses)
    yield from (pair_panel(chapter, effect, effect.pairs) for effect in each if effect.pairs and effect.pairs.harmful)
    if chapter.short:
        yield _short(chapter)
    if chapter.bottlenecks:
        yield bottlenecks(chapter)
    if chapter.runs("optimal") and chapter.source.keeps("constraints"):
        if not any(row_noun(effect.factor) == "link" and is_loss(effect.factor) for effect in each):
            yield priced_links(chapter)
        yield binding(chapter)
    if chapter.supplies:
        yield stock(chapter)
    if chapter.served:
        yield served(chapter)
    if chapter.modes:
        yield _modes(chapter)
    if chapter.fleets:
        yield _fleets(chapter)
    if chapter.totals.routes:
        yield _routes(chapter)


def _losses(chapter: Chapter, effect: Effect, losses: Losses) -> Panel:
    words, outcomes, noun = chapter.words, chapter.outcomes, row_noun(effect.factor)
    shown = losses.order[: min(losses.ranked, MOST_ROWS)]
    change, short, centre = effect.value.change, effect.shortfall.change, effect.value.centre
    harm = np.nan_to_num(outcomes.harm * change)
    runs = outcomes.worst_at(effect.level)
    bars = []
    for level in shown:
        name, broken = str(effect.factor.levels[level]), int(losses.breaks[level])
        often = f" in {broken:,} of {losses.compared[level]:,}" if losses.compared[level] > 1 else ""
        share = 1.0 if broken else max(harm[level], 0) / (harm[shown].max() or 1)
        text = f"infeasible{often}" if broken else signed(change[level])
        is_measured = centre > 0 and not broken and losses.optimal[level]
        cells = [signed_percent(change[level], centre) if is_measured else DASH]
        cells += [signed(effect.cost.change[level])] if effect.cost else []
        cells += [signed(short[level])] if losses.moves_shortfall else []
        bars.append(Bar(clipped(name), words.whereabouts(noun, name), share, text, cells, broken > 0, int(runs[level])))
    heads = [capital(noun), f"Change in {words.axis}", "Change (%)"]
    heads += [f"Change in money spent ({words.rate(words.money)})"] if effect.cost else []
    heads += [f"Shortfall ({words.weights})"] if losses.moves_shortfall else []
    note = (
        f"The factor {effect.factor.name} takes {meaning(effect.factor)}. Each is compared with the run in which none "
        "is touched. Those that leave cargo behind come first."
    )
    return Panel("critical", f"Most critical {plural(noun)}", note, heads, bars, losses.ranked)


def _short(chapter: Chapter) -> Panel:
    words, rows, runs, bars = chapter.words, chapter.short, chapter.runs("optimal", "infeasible"), []
    size = "amount" if rows[0]["weight"] is None else "weight"
    is_converted = any(row[size] != row["amount"] for row in rows[:MOST_ROWS])
    for row in rows[:MOST_ROWS]:
        cells = [percent(short_share(row)), *[figure(row["amount"])] * is_converted]
        cells += [] if chapter.is_single else [f"{row['short_count']:,} of {runs:,}"]
        name = words.pair(row["name"]) if row["kind"] == "demand" else f"{row['name']}: its open pairs"
        bars.append(Bar(clipped(name), "", row[size] / rows[0][size], figure(row[size]), cells))
    unit = words.rate(words.weights) if size == "weight" else "the commodity's own unit"
    heads = ["Demand", f"Not delivered ({unit})", "Share of its demand", *["In its own unit"] * is_converted]
    note = "The largest shortfall comes first. Another plan may be as short in total and share it out differently."
    note += "" if chapter.is_single else " Figures are averages over the runs in which the demand falls short."
    return Panel("short", "Who falls short", note, heads + ["Runs"] * (not chapter.is_single), bars, len(rows))


def _modes(chapter: Chapter) -> Panel:
    rows, unit = chapter.modes, chapter.words.haulage
    total, runs = sum(row["work_sum"] for row in rows), chapter.runs(chapter.basis)
    shares = [(row, row["work_sum"] / total) for row in rows[:MOST_ROWS]]
    bars = [Bar(clipped(row["mode"]), "", x, percent(x), [figure(row["work_sum"] / runs)]) for row, x in shares]
    note = f"Cargo carried, times the distance that it goes{chapter.averaged}."
    return Panel("modes", "Mode split", note, ["Mode", f"Share of {unit}", capital(unit)], bars, len(rows))


def _fleets(chapter: Chapter) -> Panel:
    bars = []
    for row in chapter.fleets[: 2 * MOST_ROWS]:
        share, limited = mean(row, "share"), row["inventory_count"]
        cells = [figure(mean(row, "used"))]
        cells += [figure(mean(row, "inventory")) if limited == row["used_count"] else "varies" if limited else DASH]
        if not chapter.is_single:
            cells += [figure(row["used_max"]), f"{row['full_sum']:,.0f} of {row['used_count']:,}" if limited else DASH]
        text = percent(share) if share is not None else "none held" if limited else "no limit"
        bars.append(Bar(clipped(row["resource"]), "", share or 0.0, text, cells))
    heads = ["Resource", "Share of the inventory in use", "In use (units)", "Inventory (units)"]
    heads += [] if chapter.is_single else ["Most in use", "Runs that use all"]
    note = f"The vehicles, crews and other resources that the plan ties up{chapter.averaged}."
    return Panel("fleets", "Fleet use", note, heads, bars, len(chapter.fleets))


def _routes(chapter: Chapter) -> Panel:
    table, model = chapter.totals.routes, chapter.source.model
    assert table is not None
    rows, commodities = table.to_pylist(), rows_by_name(model.commodities["commodity"])
    # A factor's edits may have added a commodity that this model lacks.
    weight = unit_weights(model)
    weights = [weight[at] if (at := commodities.get(row["commodity"])) is not None else 1 for row in rows]
    weighted = floats(table, "flow") * weights
    can_split = ">" not in "".join(model.nodes["node"])
    bars = []
    shown = np.argsort(-weighted, kind="stable")[:MOST_ROWS]
    notes = route_notes(model, [rows[at] for at in shown], chapter.totals.route_links)
    for at, way in zip(shown, notes, strict=True):
        row = rows[at]
        name = clipped(f"{row['commodity']}: {row['origin']} → {row['destination']}")
        cells = [figure(row["unit_cost"]), figure(row["hours"], 3)]
        path = clipped(row["path"].replace(">", " > ") if can_split else row["path"], 140)
        if row["origin"] == row["destination"] == row["path"]:
            path = "on the spot"
        bars.append(Bar(name, path + clipped(way, 140), weighted[at] / weighted.max(), figure(row["flow"]), cells))
    heads = ["Route", "Flow (the commodity's own unit)", f"Cost of a unit ({chapter.words.money})", "Hours"]
    compared = f", compared in {chapter.words.weights}" if model.capacity_unit == "tons" else ""
    note = f"The routes that carry most{compared}."
    return Panel("routes", "Main routes", note, heads, bars, len(rows))
