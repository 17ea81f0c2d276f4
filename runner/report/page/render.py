"""Puts the page together and writes it."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from etnam_core.errors import printable
from etnam_core.files import write_file
from etnam_core.model import objective_kind
from etnam_core.words.figures import clipped, counted, listed, with_unit
from etnam_core.words.sentences import Words

from ...store.record import STATES, is_searching
from ..findings import findings
from ..investment import choice_of
from ..lead import base_case, objectives_lead
from ..panels import panels
from ..ranking import basis, critical_panels, unranked
from ..risk import spread
from ..source import WITH_PLAN, Source
from ..summary import Base, Lead, Summary, summarise
from ..today import today_panels
from ..unbuilt import MOST_UNBUILT, with_unbuilt
from . import charts
from .charts import grid_of
from .network import Network
from .packing import as_json, evenly, fitted, rounded
from .timelines import Timelines

_MOST_WARNINGS = 50
_SCRIPTS = (
    "common.js",
    "map-view.js",
    "map-flows.js",
    "map-nodes.js",
    "map-names.js",
    "map-drawing.js",
    "map-finding.js",
    "map-shortfalls.js",
    "map.js",
    "runs.js",
    "percentiles.js",
)
_NEEDS = {
    "links": "flows on the map",
    "constraints": "limits that bind",
    "bottlenecks": "causes of shortfall",
    "mode_flows": "mode split",
    "resources": "fleet use",
}
_SUPPLY_NEEDS = {"supplies": "use of supplies", "routes": "who serves whom", "demands": "who serves whom"}
_PLANT_NEEDS = {"plants": "use of plants", "plant_flows": "what is made where"}
_SALES_NEEDS = {"demands": "what is sold and who falls short"}
_PERIOD_NEEDS = {"routes": "deliveries over time", "demands": "deliveries over time", "stocks": "stock over time"}
_DESIGNS = {
    "grid": "every combination",
    "zip": "their levels taken side by side",
    "one-at-a-time": "one changed at a time",
    "table": "a listed set of runs",
    "lhs": "drawn at random, as a Latin hypercube",
    "sobol": "drawn at random, as a Sobol sample",
}
_MOST_ROWS = 50_000
_TABLE_BYTES = 3_000_000


def write_page(source: Source, path: Path, mapped: Sequence[int] = ()) -> int:
    """Return the number of runs whose tables were lost. The map opens on the first of `mapped`."""
    html, lost = render_page(source, mapped)
    save_page(html, path)
    return lost


def save_page(html: str, path: Path) -> None:
    write_file(path, html.encode(errors="replace"))


def render_page(source: Source, mapped: Sequence[int]) -> tuple[str, int]:
    study, model = source.study, source.model
    summaries, choice = summarise(source), choice_of(source)
    reasons = dict.fromkeys(mapped, "chosen")
    for run, reason in (*((run, "worst") for run in (choice.worst_runs if choice else ())), *_notable(summaries)):
        reasons.setdefault(run, reason)
    # The runs with a reason come first, and then an even spread over the study.
    order = list(dict.fromkeys([*reasons, *evenly(np.arange(len(source.rows))).tolist()]))
    with_plan = [run for run in order if source.rows[run]["status"] in WITH_PLAN]
    both, unbuilt = with_unbuilt(source, with_plan[:MOST_UNBUILT])
    paired = [one for run, twin in unbuilt.items() for one in (run, twin)]
    totals, network = summaries[0].totals, Network(both, list(dict.fromkeys([*paired, *with_plan])))
    for part in both.parts() if unbuilt else ():
        network.add(part)
    timelines = [Timelines(summary) for summary in summaries]
    for part in source.parts():
        totals.add(part)
        network.add(part)
        for timeline in timelines:
            timeline.add(part)
    drawing = network.data(*choice.places(), choice.found.sources) if choice else network.data()
    table = _runs_table(both, list(dict.fromkeys([*(plan["run"] for plan in drawing["plans"]), *order])))
    table["base"] = int(summaries[0].outcomes.runs[Base(summaries[0].outcomes).run])
    table["isSampled"] = summaries[0].is_sampled
    listed_runs = set(table["runs"])
    drawing["plans"] = [plan for plan in drawing["plans"] if plan["run"] in listed_runs]
    for plan in drawing["plans"]:
        plan |= {"reason": reasons[plan["run"]]} if plan["run"] in reasons else {}
        if (twin := unbuilt.get(plan["run"])) is not None:
            # An infeasible run's flows are no plan, so a difference from them tells little.
            plan |= {"unbuilt": twin} | ({"against": twin} if both.rows[twin]["status"] != "infeasible" else {})

    counts = Counter(row["status"] for row in source.rows)
    needs = [_NEEDS, *[_SUPPLY_NEEDS] * source.has_sources, *[_PLANT_NEEDS] * source.has("plants")]
    needs += [_PERIOD_NEEDS] * (source.periods > 1)
    needs += [_SALES_NEEDS] * any(objective_kind(summary.outcomes.objective).earns for summary in summaries)
    title, subtitle = study.title or study.name, model.title
    if model.title and not study.title and len(source.rows) == 1:
        title, subtitle = subtitle, title
    percentiles = {one.outcomes.objective: charts.every_percentile(one) for one in summaries if one.is_sampled}
    script = "".join(_file(name) for name in _SCRIPTS)
    environment = Environment(
        loader=PackageLoader(__package__, "files"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "counted": counted,
        "thousands": "{:,}".format,
        "with_code": _with_code,
        "printable": printable,
    }
    html = environment.get_template("page.html").render(
        title=clipped(title, 160),
        subtitle=clipped(subtitle, 200),
        question=printable(study.question),
        leads=[] if choice or is_searching(study) else _leads(summaries),
        terms=summaries[0].words.terms,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        model=model,
        horizon=counted(source.periods, summaries[0].words.units.period_noun),
        factors=listed([clipped(factor.name) for factor in study.factors], 8),
        design=_DESIGNS.get(study.design, study.design) if len(study.factors) > 1 else "",
        total=len(source.rows),
        counts={state: counts[state] for state in STATES if counts[state]},
        lost=totals.lost,
        warnings=[printable(str(warning)) for warning in source.warnings[:_MOST_WARNINGS]],
        all_warnings=len(source.warnings),
        not_kept=[(name, what) for each in needs for name, what in each.items() if not source.keeps(name)],
        choice=choice,
        today=source.today,
        unbuilt=len(unbuilt),
        today_panels=today_panels,
        searching=is_searching(study),
        summaries=[_summary(*pair) for pair in zip(summaries, timelines, strict=True)],
        frame=charts.FRAME,
        network=drawing,
        mapped={plan["run"] for plan in drawing["plans"]},
        with_plan=len(with_plan) + len(unbuilt),
        rows=len(listed_runs - {*unbuilt.values()}),
        data=as_json({"percentiles": percentiles, "map": drawing, "table": table}),
        style=Markup(_file("page.css") + _file("map.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return html, totals.lost


def _leads(summaries: list[Summary]) -> list[tuple[str, Lead, dict[str, Any] | None]]:
    """Each between its aim and its histogram. A lone run has none, since its findings begin with its figure."""
    if all(summary.is_single for summary in summaries):
        return [("", objectives_lead(summaries), None)] if len(summaries) > 1 else []
    found = []
    for summary in summaries:
        lead = spread(summary) if summary.is_sampled else base_case(summary)
        histogram = charts.histogram(summary, lead.percentiles) if lead.percentiles else None
        found.append((summary.words.aim if len(summaries) > 1 else "", lead, histogram))
    return found


def _with_code(note: str) -> Markup:
    """Sets a command of etnam's own, between backticks, as code."""
    return Markup(re.sub(r"`(etnam [\w -]+)`", r"<code>\1</code>", str(escape(note))))


def _summary(summary: Summary, timelines: Timelines) -> dict[str, Any]:
    return {
        "objective": summary.outcomes.objective,
        "aim": summary.words.aim,
        "basis": basis(summary.outcomes),
        "has_left_out": bool((summary.outcomes.status != "optimal").any()),
        "unranked": unranked(summary.effects),
        "methods": {effect.method for effect in summary.effects},
        "more_factors": max(len(summary.effects) - charts.MOST_FACTORS, 0),
        "findings": findings(summary),
        "grid": grid_of(summary),
        "tornadoes": list(charts.tornadoes(summary)),
        "responses": list(charts.responses(summary)),
        "timelines": list(timelines),
        "panels": sorted([*critical_panels(summary), *panels(summary)], key=lambda panel: not panel.bars),
    }


def _file(name: str) -> str:
    return files(__package__).joinpath("files", name).read_text(encoding="utf-8")


def _notable(summaries: Sequence[Summary]) -> Iterator[tuple[int, str]]:
    """The runs that a reader will look for first, each with a reason."""
    has_base = not any(summary.is_sampled for summary in summaries)
    for outcomes in (summary.outcomes for summary in summaries):
        optimal, infeasible = outcomes.count("optimal"), outcomes.count("infeasible")
        worst_first = outcomes.runs[outcomes.worst_first()].tolist()
        if outcomes.factors and has_base:
            yield int(outcomes.runs[Base(outcomes).run]), "base case"
        if optimal > 1:
            yield worst_first[infeasible + optimal - 1], "best"
            yield worst_first[infeasible], "worst"
        if infeasible and outcomes.factors:
            yield worst_first[0], "most short"
    for summary in summaries:
        for panel in critical_panels(summary):
            reason = "critical pair" if panel.key == "pairs" else "critical"
            yield from ((bar.run, reason) for bar in panel.bars if bar.run is not None)
        if not summary.is_single:
            yield from ((run, "falls short") for run in summary.totals.shortest[summary.at])


def _runs_table(source: Source, order: list[int]) -> dict[str, Any]:
    """Columns for as many of the runs in `order` as fit."""

    def made(count: int) -> dict[str, Any]:
        runs = sorted(order[:count])
        return {"runs": runs, "columns": _columns(source, runs)}

    return fitted(made, min(len(order), _MOST_ROWS), _TABLE_BYTES)[0]


def _columns(source: Source, runs: list[int]) -> list[dict[str, Any]]:
    study, rows = source.study, [source.rows[run] for run in runs]
    words = Words(source.model, study.objective_of(0), study.targets)
    objectives = [study.objective_of(run) for run in runs]
    several, earns = len(set(objectives)) > 1, any(row.get("revenue") is not None for row in rows)

    def texts(name: str, cells: list[Any], role: str = "", room: int = 1000) -> dict[str, Any]:
        codes = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        labels = [clipped(cell or "", room) for cell in codes]
        return {"name": name, "role": role, "labels": labels, "cells": [codes[cell] for cell in cells]}

    def figures(name: str, unit: str, key: str) -> dict[str, Any]:
        # The page rounds again, and would make 165,894 of 165,893.49 by way of 165,893.5.
        cells = rounded(np.array([row.get(key) for row in rows], float), 10)
        return {"name": name, "role": key, "unit": unit, "unitFirst": with_unit("1", unit)[0] != "1", "cells": cells}

    columns = [texts("objective", objectives, "factor")] if several else []
    for at, factor in enumerate(study.factors):
        labels = [factor.levels[study.choices[run][at]].label for run in runs]
        if factor.kind == "numbers":
            columns.append({"name": factor.name, "role": "factor", "cells": rounded(np.array(labels, float), 7)})
        elif factor.kind != "objective":
            columns.append(texts(factor.name, labels, "factor"))
    # The map tells this value too, since the page's findings are in it and the money spent may move the other way.
    penalised = (
        {"name": words.measure, "onMap": True} if (words.objective.is_penalised or earns) and not several else {}
    )
    columns += [
        texts("status", [row["status"] for row in rows], "status"),
        figures("objective value", "by objective" if several else words.unit, "objective_value") | penalised,
        figures("money spent" if words.units.is_penalised else "cost", words.money, "cost"),
        *[figures("revenue", words.money, "revenue")] * earns,
        figures("time", words.hours, "unit_hours"),
        figures("delivered", words.weights, "delivered"),
        figures("shortfall", words.weights, "shortfall"),
        *[figures("unsold", words.weights, "unsold")] * earns,
        *[{"name": "weight", "role": "weight", "cells": rounded(study.weights[runs], 4)}] * study.is_weighted,
        {"name": "run id", "role": "id", "cells": [study.run_ids[run] for run in runs]},
    ]
    # An infeasible run's message only repeats its shortfall.
    messages = [row.get("message") if row["status"] != "infeasible" else None for row in rows]
    return [*columns, texts("message", messages, "message", 200)] if any(messages) else columns
