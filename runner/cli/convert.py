"""`etnam convert`: a model in another format."""

import math
from pathlib import Path

import click

from etnam_core.errors import InputError
from etnam_core.output.layout import counted

from ._options import Choices, load, objective_option
from ._printing import say, warn


@click.command("convert")
@click.argument("source", type=click.Path(path_type=Path))
@click.argument("target", metavar="DEST", type=click.Path(path_type=Path))
@objective_option
@click.option("--force", is_flag=True, help="Replace the file, or the model in the folder, that is at DEST.")
@click.option("--hours-per-period", "--hours", "hours", metavar="H", type=float, help="GMNS: the hours in a period.")
@click.option(
    "--length-unit", type=click.Choice(["mile", "km", "foot", "metre"]), help="GMNS: the unit of the links' lengths."
)
def command(
    source: Path, target: Path, objective: str | None, force: bool, hours: float | None, length_unit: str | None
) -> None:
    """Write the model SOURCE as DEST: a folder of CSV tables, NAME.xlsx, NAME.deck, NAME.lp or NAME.mps.

    SOURCE is a folder of tables, a workbook, a card deck, a TNTP net file or a GMNS folder. LP and MPS hold the
    node-arc linear program, to check in any solver. For max-flow choose LP: not every solver reads a maximum from MPS.
    """
    from etnam_core.convert.target import kind_of, write_model
    from etnam_core.input.gmns import gmns_files, read_gmns

    choices = Choices()
    choices.objective(objective)
    choices.settle()
    kind_of(target)
    if hours is not None and not 0 < hours < math.inf:
        raise InputError.at("--hours-per-period", "must be a number above 0")
    if source.exists() and target.exists() and target.samefile(source):
        raise InputError.at(str(target), "is the source itself; choose another place")

    lines = []
    network = source.parent if source.is_file() and source.name.lower() == "link.csv" else source
    if network.is_dir() and gmns_files(network):
        model, assumptions = read_gmns(network, hours, length_unit)
        model = model.edit(objective=objective)
        lines = [f"Assumed: {line}" for line in assumptions]
    elif hours is not None or length_unit:
        raise click.UsageError("--hours-per-period and --length-unit are for a GMNS folder, with link.csv and node.csv")
    else:
        model = load(str(source), objective)
    warn(model.warnings)
    warn(write_model(model, target, force))
    lines.append(f"Wrote {target}: {counted(len(model.links), 'link')}, {counted(len(model.demands), 'demand')}")
    if not len(model.demands):
        lines.append("This is a network only. Give its demands (origin, destination, amount) before you solve it.")
    say(*lines)
