"""A model's errors, or else its warnings and input reports."""

from dataclasses import dataclass, replace

from etnam_core.errors import InputError, Problem, raises_warnings, suggestion
from etnam_core.input.review import review as review_model
from etnam_core.model import Model
from etnam_core.output.model_reports import INPUT_REPORTS, input_reports

from .arguments import WIDTH, Address, model_of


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
        return "\n".join(input_reports(self.model, reports or ["all"], WIDTH))

    def _repr_html_(self) -> str:
        from etnam_core.notebook.markup import text, view
        from etnam_core.notebook.model_view import model_html

        verdict = "The model has no errors" + ("." if self.warnings else " and no warnings.")
        return view(text(verdict), model_html(replace(self.model, warnings=self.warnings)))


@raises_warnings
def check(model: Model | Address, *, objective: str | None = None) -> CheckResult:
    """Raises InputError with every error in a model, or in the model at this path."""
    model = model_of(model, objective)
    warnings = (*model.warnings, *review_model(model))
    if model.objective == "max-flow":
        from etnam_core.racat.pricing import check_bounded

        try:
            check_bounded(model)
        except InputError as error:
            error.warnings = warnings
            raise
    return CheckResult(model, warnings)
