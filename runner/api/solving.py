"""The files that one solve leaves: its tables or layers, its page and its basis."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pyarrow as pa

from etnam_core.convert.export import GIS_FORMATS, write_tables
from etnam_core.errors import Problem
from etnam_core.model import Model
from etnam_core.output.arrow import coded, one_row, pick, texts
from etnam_core.output.schemas import SCHEMAS
from etnam_core.racat.warm.basis import is_basis

from ..results.solution_row import solution_row
from ..results.targets import check_file, check_out

if TYPE_CHECKING:
    from etnam_core import Solution
    from etnam_core.output.tables import ResultTables


class SolutionFiles:
    """Made before the solve, so that a place that cannot be written costs no work."""

    def __init__(
        self, model: Model, out: Path | None, format_: str, basis: Path | None, html: Path | None, outline: Path | None
    ) -> None:
        self._out, self._format, self._html = out, format_, html
        if out:
            check_out(out, format_)
        if basis:
            check_file("--save-basis", basis, is_basis)
        if format_ in GIS_FORMATS:
            from ..results.gis import check_mappable

            check_mappable(model, format_)
        if html:
            from ..report.page import outline_for

            check_file("--html", html)
            self._outline = outline_for(model, outline) if outline else None

    def write(
        self,
        solution: "Solution",
        name: str,
        question: str,
        earlier_rounds: int,
        warnings: list[Problem],
        warn: Callable[[Any], None],
        note: Callable[[str], None],
    ) -> dict[str, Any]:
        """Gives the solution's row of `runs`. `name`, `question` and `warnings` are for the page."""
        row = solution_row(solution, earlier_rounds or None)
        if self._out:
            note(_write_tables(solution, row, self._out, self._format, warn))
        if self._html:
            from ..report.page import of_solution, write_page

            write_page(of_solution(solution, name, row, warnings, self._outline, question), self._html)
            note(f"wrote {self._html}")
        return row


def _write_tables(
    solution: "Solution", row: dict[str, Any], out: Path, format_: str, warn: Callable[[Any], None]
) -> str:
    """Says what it wrote."""
    types = {field.name: field.type for field in SCHEMAS["runs"]}
    types |= {"run_id": pa.string(), "study": pa.string(), "attempts": pa.int64(), "resumed_from": pa.int64()}
    types |= {"project_cost": pa.float64(), "total_cost": pa.float64(), "etnam_version": pa.string()}
    tables = {"runs": one_row(pa.schema([(name, types[name]) for name in row]), row)}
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
