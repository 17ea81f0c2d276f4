"""`etnam report`."""

import re
from pathlib import Path

import click

from ..api import make_report
from ..report.page import of_store
from ..store import open_store
from ..store.record import STATES
from ._options import outline_option, store_argument
from ._printing import say, say_counts, warn


@click.command("report")
@store_argument
@click.option("--out", type=click.Path(path_type=Path), metavar="F.html", help="The page.  [default: NAME.html]")
@click.option("--run", "runs", metavar="RUN", multiple=True, help="Open the map on this run. May be repeated.")
@outline_option
def command(store: str, out: Path | None, runs: tuple[str, ...], outline: Path | None) -> None:
    """Write the findings of the study in STORE as one HTML page that opens offline. It can be made while it runs."""
    source = of_store(open_store(store))
    study = source.study
    # The name is the user's text, so it is kept from naming any other folder.
    out = out or Path((re.sub(r"\W+", "-", study.name).strip("-")[:60] or "report") + ".html")
    page = make_report(source, out, runs, outline)
    states = [row["status"] for row in source.rows]
    say_counts(study.name, {one: states.count(one) for one in STATES})
    say(f"Report: {out}")
    warn(page.warnings)
