"""`etnam compare`."""

import click

from ..api import MOST_ROWS, compare, comparison_lines
from ._options import json_option, store_argument
from ._printing import say_result, show, warn, width


@click.command("compare")
@store_argument
@click.argument("first", metavar="RUN")
@click.argument("second", metavar="RUN")
@click.option("--all", "every_row", is_flag=True, help=f"Print every row, and not the {MOST_ROWS} largest of a kind.")
@json_option
def command(store: str, first: str, second: str, every_row: bool, as_json: bool) -> None:
    """Show what changes from the first RUN to the second.

    Each is a run id, the start of one, or levels such as wagons=60,bridge=closed.
    """
    found = compare(store, first, second)
    warn(found.warnings)
    if as_json:
        say_result(found)
    else:
        show(comparison_lines(found, width(), None if every_row else MOST_ROWS, "; --all lists them"))
