"""`etnam check`: a model's errors, or else its input reports."""

import click

from ._options import Choices, load, objective_option, strict_option
from ._printing import show, warn, width


@click.command("check")
@click.argument("path", metavar="MODEL")
@objective_option
@click.option(
    "--report",
    "reports",
    metavar="NAME",
    multiple=True,
    help="Print only this report: parameters, speeds, commodities, network, nodes, node-limits, inventories, "
    "productivities, payloads, demands, supplies, tariffs or shared-limits. May be repeated.",
)
@strict_option
def command(path: str, objective: str | None, reports: tuple[str, ...], strict: bool) -> None:
    """List every error in MODEL, or else describe it in the input reports.

    MODEL is a folder of tables, a workbook, a card deck or a TNTP net file. Exits with 2 if it has errors, and warns of
    what is valid but probably a slip.
    """
    from etnam_core.output.model_reports import INPUT_REPORTS, input_reports

    from ..api import check

    choices = Choices()
    choices.objective(objective)
    reports = choices.several("--report", "report", reports, [*INPUT_REPORTS, "all"])
    choices.settle()

    checked = check(load(path, objective))
    try:
        show(input_reports(checked.model, reports or ["all"], width()))
    finally:
        # Last, where a long listing does not push them off the screen.
        warn(checked.warnings)
    warn(checked.warnings, strict)
