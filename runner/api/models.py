"""Checks and converts a model, and gives what a new study starts from."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from etnam_core.checks.review import review as review_model
from etnam_core.errors import InputError, Problem, raises_warnings, suggestion
from etnam_core.files import write_file
from etnam_core.model import Model
from etnam_core.output.input_reports import INPUT_REPORTS, input_reports
from etnam_core.words.text import as_text

from .arguments import WIDTH, Address, Warn, model_of


@dataclass(frozen=True)
class CheckResult:
    """`warnings` has the model's own, and then what is valid but probably a slip."""

    model: Model
    warnings: tuple[Problem, ...]

    def text(self, *reports: str) -> str:
        """These input reports, or else all of them, as `etnam check` prints them."""
        for name in reports:
            if name not in (*INPUT_REPORTS, "all"):
                hint = suggestion(name, INPUT_REPORTS) or f"; choose from {', '.join(INPUT_REPORTS)}"
                raise InputError.at("reports", f"there is no report {name!r}{hint}")
        return "\n".join(report_lines(self.model, reports, WIDTH))

    def _repr_html_(self) -> str:
        from etnam_core.notebook.views import model_html
        from etnam_core.words.html import text, view

        outcome = "The model has no errors" + ("." if self.warnings else " and no warnings.")
        return view(text(outcome), model_html(replace(self.model, warnings=self.warnings)))


def report_lines(model: Model, reports: Sequence[str], width: int) -> Iterable[str]:
    return as_text(input_reports(model, reports or ["all"]), width)


@raises_warnings
def check(model: Model | Address, *, objective: str | None = None) -> CheckResult:
    """Raises InputError with every error in a model, or in the model at this path."""
    model = model_of(model, objective)
    warnings = (*model.warnings, *review_model(model))
    if model._objective.is_flow:
        from etnam_core.racat.pricing import check_bounded

        try:
            check_bounded(model)
        except InputError as error:
            error.warnings = warnings
            raise
    return CheckResult(model, warnings)


def convert(
    source: Path,
    target: Path,
    objective: str | None,
    hours: float | None,
    length_unit: str | None,
    force: bool,
    warn: Warn,
) -> tuple[Model, Iterable[str]]:
    """Gives the model, and what was assumed in reading it. `hours` and `length_unit` are for a GMNS folder."""
    from etnam_core.convert.target import kind_of, write_model
    from etnam_core.input.gmns.read import gmns_files, read_gmns
    from etnam_core.machine import naming_size

    kind_of(target)
    if hours is not None and not 0 < hours < math.inf:
        raise InputError.at("--hours-per-period", "must be a number above 0")
    if source.exists() and target.exists() and target.samefile(source):
        raise InputError.at(str(target), "is the source itself; choose another place")

    network = source.parent if source.is_file() and source.name.lower() == "link.csv" else source
    if network.is_dir() and gmns_files(network):
        model, assumptions = read_gmns(network, hours, length_unit)
        model = model.edit(objective=objective)
    elif hours is not None or length_unit:
        raise InputError.at(
            "", "--hours-per-period and --length-unit are for a GMNS folder, with link.csv and node.csv"
        )
    else:
        model, assumptions = model_of(str(source), objective), []
    warn(model.warnings)
    with naming_size(model):
        warn(write_model(model, target, force))
    return model, assumptions


def example_names() -> list[str]:
    from ..study.examples import examples

    return list(examples())


def start_from_example(name: str, folder: Path, as_workbook: bool) -> str:
    """Copy it, and give the command that runs it."""
    from ..study.examples import command_for, copy_example

    copy_example(name, folder, as_workbook)
    return command_for(name)


def schema_text(out: Path | None) -> str:
    """The JSON Schema of study files. It is also written to `out`, if that is given."""
    from ..results.targets import check_folder
    from ..study import study_schema

    text = json.dumps(study_schema(), indent=2)
    if out is not None:
        check_folder("--out", out.parent)
        write_file(out, f"{text}\n".encode())
    return text
