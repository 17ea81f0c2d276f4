"""One solve from its model to its files: tables or layers, a page and a basis."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pyarrow as pa

import etnam_core
from etnam_core.checks.review import review
from etnam_core.convert.export import GIS_FORMATS, write_tables
from etnam_core.errors import InputError, SolverError
from etnam_core.output.arrow import coded, from_rows, pick, texts
from etnam_core.output.schemas import RUN_RESULT, SCHEMAS
from etnam_core.racat.warm.basis import is_basis
from etnam_core.words.text import as_text

from ..results.solution_row import solution_row
from ..results.targets import check_file, check_out
from .arguments import Warn, model_of

if TYPE_CHECKING:
    from etnam_core import Progress, Solution
    from etnam_core.output.solved_run import SolvedRun
    from etnam_core.output.tables import ResultTables


class Solving:
    """The steps of `etnam solve`, in order. The solver, which is slow to load, waits until the checks have passed."""

    def __init__(self, path: str, objective: str | None, typed_edits: Sequence[str], review_pairs: bool) -> None:
        self._name, self._what_if = Path(path).resolve().name, None
        if typed_edits:
            from .edits import WhatIf

            self._what_if = WhatIf(path, objective, typed_edits)
        self.model = self._what_if.model if self._what_if else model_of(path, objective)
        self.warnings = [*self.model.warnings, *review(self.model, pairs=review_pairs)]

    def prepare(
        self,
        restart: Path | None,
        basis: Path | None,
        out: Path | None,
        format_: str,
        html: Path | None,
        outline: Path | None,
    ) -> None:
        """Before the solve, so that a place that cannot be written costs no work."""
        self._start = etnam_core.Basis.load(restart) if restart else None
        self._basis, self._out, self._format, self._html = basis, out, format_, html
        if out:
            check_out(out, format_, self.model)
        if basis:
            check_file("--save-basis", basis, is_basis)
        if format_ in GIS_FORMATS:
            from ..results.gis import check_mappable

            check_mappable(self.model, format_)
        if html:
            from ..report.page import outline_for

            check_file("--html", html)
            self._outline = outline_for(self.model, outline) if outline else None
        self._solve = etnam_core.solve  # loaded now, while Ctrl-C still ends the command and saves no basis

    def solve(self, on_round: Callable[["Progress"], None], warn: Warn, **options: Any) -> "Solution":
        """Also saves the basis, and adds the plan's warnings to the model's."""
        from etnam_core.solution import plan_warnings

        start, rounds = self._start, []
        if self._what_if:
            try:
                before = self._what_if.solve_unedited(start, **options)
            except (InputError, SolverError) as error:  # which may be just what the edits mend
                cause = str(error).splitlines()[0]
                warn([f"there is nothing to compare with, as the unedited model has no answer: {cause}"])
            else:
                if before.status != "stopped" and not start:
                    # Besides being quicker, this keeps to the same plan where several are equally good.
                    start = before.basis

        def count(state: "Progress") -> None:
            rounds.append(state.iteration)
            on_round(state)

        self._solution = solution = self._solve(self.model, start, on_round=count, **options)
        self._earlier_rounds = max(rounds[0] - 1, 0) if rounds else solution.iterations
        if self._basis:
            solution.basis.save(self._basis)
        self.warnings = list(dict.fromkeys([*self.warnings, *plan_warnings(solution)]))
        return solution

    @cached_property
    def _row(self) -> dict[str, Any]:
        return solution_row(self._solution, self._earlier_rounds or None)

    def write(self, warn: Warn, note: Callable[[str], None]) -> None:
        if self._out:
            note(_write_tables(self._solution, self._row, self._out, self._format, warn))
        if self._html:
            from ..report.page import of_solution, write_page

            question = self._what_if.question(self._solution) if self._what_if else ""
            page = of_solution(self._solution, self._name, self._row, self.warnings, self._outline, question)
            write_page(page, self._html)
            note(f"wrote {self._html}")

    def as_json(self) -> dict[str, Any]:
        return self._row | (self._what_if.as_json(self._solution) if self._what_if else {})

    def for_reports(self) -> "SolvedRun":
        from etnam_core.solution import solved_run

        return solved_run(self._solution)

    def changes(self, width: int) -> Iterator[str]:
        if self._what_if:
            yield from as_text(self._what_if.changes(self._solution), width)


def _write_tables(solution: "Solution", row: dict[str, Any], out: Path, format_: str, warn: Warn) -> str:
    """Says what it wrote."""
    types = {"run_id": pa.string(), "study": pa.string()} | {field.name: field.type for field in RUN_RESULT}
    tables = {"runs": from_rows(pa.schema([(name, types[name]) for name in row]), [row])}
    if format_ in GIS_FORMATS:
        from ..results.gis import write_layers

        run = 0, solution.model, solution.tables
        files, warnings = write_layers(solution.model, tables["runs"], lambda _: [run], SCHEMAS, out, format_)
        warn(warnings)
        return f"wrote {', '.join(file.name for file in files)} to {out}"
    run_id = texts([row["run_id"]])
    results = cast("ResultTables", solution.tables)

    def parts(name: str) -> Iterator[pa.Table]:
        # Parquet keeps names as codes anyway, so spelling them out first would only cost time.
        repeat = coded if format_ == "parquet" else pick
        for part in results.in_parts(name, with_codes=format_ == "parquet"):
            yield part.add_column(0, "run_id", repeat(run_id, np.zeros(len(part), np.int32)))

    # The prices come first, so that the names and routes of a large network can reuse the memory that they took.
    tables |= {name: partial(parts, name) for name in ("constraints", *results) if name != "runs"}
    write_tables(tables, out, format_)
    return f"wrote {len(tables)} tables to {out}"
