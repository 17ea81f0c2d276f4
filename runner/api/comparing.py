"""What differs between two runs of a study."""

from collections.abc import Iterator, Mapping
from typing import Any

from etnam_core.errors import Problem, raises_warnings
from etnam_core.words.text import Lines, paragraph
from etnam_core.words.units import Units

from ..report.differences import CAVEATS, Listing, totals, verdict
from ..results.compare import NEEDS, compare_runs
from ..results.stored_run import study_units
from ..store.record import load_study
from ..study import Level
from .arguments import WIDTH, Run, checked_run
from .stored_tables import Results, store_of

MOST_ROWS = 10
_EXACT = "Run the study with exact_prices = true under [run], which does what --exact-prices does for one solve."


class CompareResult(Mapping[str, Any]):
    """It has the keys of `etnam compare --json`, and `str` gives that command's text."""

    def __init__(self, found: Mapping[str, Any], units: Units) -> None:
        self._found, self._units = found, units
        runs = found["before"], found["after"]
        caveats = [f"run {run['run_id']} {CAVEATS[run['status']]}" for run in runs if run["status"] in CAVEATS]
        if lacking := ", ".join(table for part, table in NEEDS.items() if found[part] is None):
            caveats.append(f"the study did not keep {lacking}; to compare those, add them to [run] tables and run it")
        self.warnings = tuple(Problem("", caveat) for caveat in caveats)

    def __getitem__(self, key: str) -> Any:
        return self._found[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return "\n".join([*(f"warning: {one}" for one in self.warnings), *comparison_lines(self, WIDTH)])

    def _repr_html_(self) -> str:
        from etnam_core.notebook.markup import UNFOLDED, report_html
        from etnam_core.words.html import view, warning_list

        return view(warning_list(self.warnings), report_html(comparison_lines(self, UNFOLDED)))


@raises_warnings
def compare(results: Results, first: Run, second: Run) -> CompareResult:
    """What changes from the first run to the second. Each is a run id, the start of one, or its levels."""
    store = store_of(results)
    found = compare_runs(store, checked_run("first", first), checked_run("second", second))
    return CompareResult(found, study_units(store, load_study(store)))


def comparison_lines(found: CompareResult, width: int, most: int | None = MOST_ROWS, for_the_rest: str = "") -> Lines:
    yield from _runs(found, found._units, width)
    yield from Listing(width, found._units, most, for_the_rest, _EXACT).parts(found)


def _runs(found: Mapping[str, Any], units: Units, width: int) -> Lines:
    one, other = found["before"], found["after"]
    levels = [f"{row['factor']} from {Level(row['before'])} to {Level(row['after'])}" for row in found["levels"]]
    yield f"From run {one['run_id']} ({one['status']}) to run {other['run_id']} ({other['status']})"
    yield from paragraph("; ".join(levels) or "nothing, as they are the same run", width, "Changed: ")
    if one["status"] == other["status"] == "optimal" and one["objective"] == other["objective"]:
        yield from paragraph(verdict(one, other, units), width)
    yield ""
    yield from totals(one, other, units, width)
