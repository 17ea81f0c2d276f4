"""The page of a study or of one solution."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, cast

from etnam_core.errors import InputError, Problem, raises_warnings
from etnam_core.notebook.progress import progress_line
from etnam_core.words.blocks import Block
from etnam_core.words.figures import counted

from ..report.page import WITH_PLAN, Source, of_solution, of_store, outline_for, render_page, save_page
from ..report.risk import checked_percentiles, in_brief, uncertain_cases
from ..results.solution_row import solution_row
from ..results.targets import check_file
from ..store.record import STATES
from ..study import find_run
from .arguments import Address, Run, checked_run, naming_arguments
from .stores import Results, store_of

if TYPE_CHECKING:
    from etnam_core import Solution

_ONLY_MAP = "<style>body > header, body > footer, main > :not(#network) { display: none !important }</style>"


@dataclass(frozen=True)
class Report:
    """One HTML page that needs nothing else to open. A notebook shows it. `warnings` says which runs it lacks."""

    html: str = field(repr=False)
    warnings: tuple[Problem, ...]

    def save(self, path: Address) -> None:
        """Write the page. A file of your own is never replaced."""
        check_file("path", file := Path(path).expanduser())
        save_page(self.html, file)

    def map(self) -> "Report":
        """The same page, showing only its map."""
        return Report(self.html.replace("</head>", f"{_ONLY_MAP}</head>", 1), self.warnings)

    def _repr_html_(self) -> str:
        # In a frame, so that the page's styles and script and the notebook's own leave each other alone.
        return (
            '<iframe title="Report" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 800px; border: 0" srcdoc="{escape(self.html)}"></iframe>'
        )


@raises_warnings
def report(
    results: "Results | Solution",
    out: Address | None = None,
    *,
    runs: Run | Iterable[Run] = (),
    outline: Address | None = None,
    percentiles: float | Iterable[float] = (),
) -> Report:
    """The page of a store, of a study's result or of one solution. It is also written to `out`, if that is given.

    The map opens on the first of `runs`. `outline` is a GIS file of areas and lines to draw behind the network.
    A sampled study's page lists `percentiles` beside the usual ones.
    """
    listed = runs if isinstance(runs, Iterable) and not isinstance(runs, str | Mapping) else [runs]
    runs = [checked_run("runs", run) for run in listed]
    is_solution = hasattr(results, "basis")  # to import the class would load the solver
    with naming_arguments(), progress_line("Making the page"):
        source = _of_solution(cast("Solution", results)) if is_solution else of_store(store_of(cast(Results, results)))
        page, backdrop = (None if path is None else Path(path).expanduser() for path in (out, outline))
        return _make_report(_with_percentiles(source, percentiles, "percentiles")[0], page, runs, backdrop)


def write_report(
    store: str, out: Path | None, runs: Iterable[Run], outline: Path | None, percentiles: Iterable[float] = ()
) -> tuple[Path, Report, str, dict[str, int], list[Block]]:
    """The file, which is NAME.html by default, the page, the name and counts of its study, and the percentiles."""
    source, risk = _with_percentiles(of_store(store_of(store)), percentiles, "--percentile")
    name, states = source.study.name, [row["status"] for row in source.rows]
    # The name is the user's text, so it is kept from naming any other folder.
    out = out or Path((re.sub(r"\W+", "-", name).strip("-")[:60] or "report") + ".html")
    return out, _make_report(source, out, runs, outline), name, {one: states.count(one) for one in STATES}, risk


def _with_percentiles(source: Source, typed: float | Iterable[float], place: str) -> tuple[Source, list[Block]]:
    if not (percents := checked_percentiles(typed, place)):
        return source, []
    found = uncertain_cases(source.study, source.rows, place)
    return replace(source, percentiles=percents), [block for cases in found for block in in_brief(cases, percents)]


def _make_report(source: Source, out: Path | None, runs: Iterable[Run], outline: Path | None = None) -> Report:
    if out is not None:
        check_file("--out", out)
    if outline is not None:
        source = replace(source, outline=outline_for(source.model, outline))
    html, lost = render_page(source, [_run(source, typed) for typed in runs])
    if out is not None:
        save_page(html, out)
    warnings = []
    if pending := sum(row["status"] in ("pending", "cancelled") for row in source.rows):
        warnings.append(f"the report lacks {counted(pending, 'unfinished run')}")
    if lost:
        warnings.append(f"the stored tables of {counted(lost, 'run')} are damaged; `etnam resume` solves them again")
    return Report(html, tuple(Problem("", text) for text in warnings))


def _of_solution(solution: "Solution") -> Source:
    return of_solution(solution, "" if solution.model.title else "Solution", solution_row(solution), solution.warnings)


def _run(source: Source, typed: Run) -> int:
    run = find_run(source.study, typed, "--run")
    if not source.keeps("links"):
        raise InputError.at("--run", "the map needs the links table, which this study does not keep")
    if (status := source.rows[run]["status"]) not in WITH_PLAN:
        raise InputError.at("--run", f"run {typed} has no plan to show: its status is {status}")
    return run
