"""Puts the page together and writes it."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from etnam_core.files import write_file
from etnam_core.output.layout import counted, printable

from ...results.effects import CONFOUNDED, by_objective, effects
from ...store.record import STATES, is_searching
from . import charts, lead, runs
from .chapter import Chapter, is_sampled
from .findings import findings
from .grid import grid_of
from .investment import choice_of
from .network import Network
from .packing import as_json
from .panels import panels
from .parts import Lead
from .source import Source
from .spread import spread
from .totals import Totals
from .words import clipped, listed

_MOST_WARNINGS = 50
_SCRIPTS = (
    "common.js",
    "map-view.js",
    "map-flows.js",
    "map-names.js",
    "map-drawing.js",
    "map-finding.js",
    "map.js",
    "runs.js",
)
_NEEDS = {
    "links": "flows on the map",
    "constraints": "limits that bind",
    "bottlenecks": "causes of shortfall",
    "mode_flows": "mode split",
    "resources": "fleet use",
}
_SUPPLY_NEEDS = {"supplies": "use of supplies", "routes": "who serves whom", "demands": "who serves whom"}
_DESIGNS = {
    "grid": "every combination",
    "zip": "their levels taken side by side",
    "one-at-a-time": "one changed at a time",
    "table": "a listed set of runs",
    "lhs": "drawn at random, as a Latin hypercube",
    "sobol": "drawn at random, as a Sobol sample",
}


def write_page(source: Source, path: Path, mapped: Sequence[int] = ()) -> int:
    """Return the number of runs whose tables were lost. The map opens on the first of `mapped`."""
    html, lost = render_page(source, mapped)
    save_page(html, path)
    return lost


def save_page(html: str, path: Path) -> None:
    write_file(path, html.encode(errors="replace"))


def render_page(source: Source, mapped: Sequence[int]) -> tuple[str, int]:
    study, model = source.study, source.model
    objectives = by_objective(study, source.rows, model)
    found = [effects(outcomes, study.design) for outcomes in objectives]
    notable = runs.notable(objectives, found, has_base=not any(is_sampled(study, one) for one in found))
    reasons, choice = dict.fromkeys(mapped, "chosen"), choice_of(source)
    reasons |= {run: "worst" for run in (choice.worst_runs if choice else ()) if run not in reasons}
    reasons |= {run: reason for run, reason in notable.items() if run not in reasons}
    with_plan, order = runs.by_interest(source, list(reasons))
    totals, network = Totals(source, objectives), Network(source, with_plan)
    for part in source.parts():
        totals.add(part)
        network.add(part)
    chapters = [Chapter(source, one, found[at], totals, at) for at, one in enumerate(objectives)]
    drawing = network.data(*choice.places()) if choice else network.data()
    table = runs.table(source, list(dict.fromkeys([*(plan["run"] for plan in drawing["plans"]), *order])))
    listed_runs = set(table["runs"])
    drawing["plans"] = [plan for plan in drawing["plans"] if plan["run"] in listed_runs]
    for plan in drawing["plans"]:
        plan |= {"reason": reasons[plan["run"]]} if plan["run"] in reasons else {}

    counts = Counter(row["status"] for row in source.rows)
    needs = _NEEDS | (_SUPPLY_NEEDS if source.has_supplies else {})
    title, subtitle = study.title or study.name, model.title
    if model.title and not study.title and len(source.rows) == 1:
        title, subtitle = subtitle, title
    script = "".join(_file(name) for name in _SCRIPTS)
    environment = Environment(
        loader=PackageLoader(__package__, "files"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "thousands": "{:,}".format, "with_code": _with_code}
    html = environment.get_template("page.html").render(
        title=clipped(title, 160),
        subtitle=clipped(subtitle, 200),
        question=printable(study.question),
        leads=[] if choice or is_searching(study) else _leads(chapters),
        terms=chapters[0].words.terms,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        model=model,
        factors=listed([clipped(factor.name) for factor in study.factors], 8),
        design=_DESIGNS.get(study.design, study.design) if len(study.factors) > 1 else "",
        total=len(source.rows),
        counts={state: counts[state] for state in STATES if counts[state]},
        lost=totals.lost,
        warnings=[printable(str(warning)) for warning in source.warnings[:_MOST_WARNINGS]],
        all_warnings=len(source.warnings),
        not_kept=[(name, what) for name, what in needs.items() if not source.keeps(name)],
        choice=choice,
        searching=is_searching(study),
        chapters=[_chapter(chapter) for chapter in chapters],
        frame=charts.FRAME,
        network=drawing,
        mapped={plan["run"] for plan in drawing["plans"]},
        with_plan=len(with_plan),
        rows=len(table["runs"]),
        data=as_json({"map": drawing, "table": table}),
        style=Markup(_file("page.css") + _file("map.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return html, totals.lost


def _leads(chapters: list[Chapter]) -> list[tuple[str, Lead]]:
    """Each with its aim, if there are several. A lone run has none, since its findings begin with its figure."""
    if all(chapter.is_single for chapter in chapters):
        return [("", lead.objectives(chapters))] if len(chapters) > 1 else []
    return [
        (one.words.aim if len(chapters) > 1 else "", spread(one) if one.is_sampled else lead.base_case(one))
        for one in chapters
    ]


def _with_code(note: str) -> Markup:
    """Sets a command of etnam's own, between backticks, as code."""
    return Markup(re.sub(r"`(etnam [\w -]+)`", r"<code>\1</code>", str(escape(note))))


def _chapter(chapter: Chapter) -> dict[str, Any]:
    outcomes = chapter.outcomes
    left_out = [f"{count:,} {state}" for state in STATES[1:] if (count := outcomes.count(state))]
    return {
        "objective": outcomes.objective,
        "aim": chapter.words.aim,
        "optimal": outcomes.count("optimal"),
        "left_out": listed(left_out, 5),
        "methods": {effect.method for effect in chapter.effects},
        "unranked": listed([one.factor.name for one in chapter.effects if not one.known and one.method != CONFOUNDED]),
        "more_factors": max(len(chapter.effects) - charts.MOST_FACTORS, 0),
        "findings": findings(chapter),
        "grid": grid_of(chapter),
        "tornadoes": list(charts.tornadoes(chapter)),
        "responses": list(charts.responses(chapter)),
        "panels": list(panels(chapter)),
    }


def _file(name: str) -> str:
    return files(__package__).joinpath("files", name).read_text(encoding="utf-8")
