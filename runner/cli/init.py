"""`etnam init`."""

from pathlib import Path

import click

from ..study.examples import command_for, copy_example, examples
from ._printing import say
from ._quoting import quoted


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--example", default="sample", show_default=True, metavar="NAME", help=f"One of {', '.join(examples())}.")
@click.option("--format", type=click.Choice(["xlsx"]), help="Give the model as a workbook that explains its columns.")
def command(folder: Path, example: str, format: str | None) -> None:
    """Copy a working example study and its model into DIR."""
    copy_example(example, folder, as_workbook=format == "xlsx")
    study = quoted(str(folder / "study.toml"))
    say(f"Copied the {example} example to {folder}. Next: etnam {command_for(example)} {study}")
