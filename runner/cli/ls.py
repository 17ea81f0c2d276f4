"""`etnam ls`."""

from datetime import datetime
from typing import Any

import click

from etnam_core.output.layout import grid

from ..results.listing import list_stores
from ._printing import say, say_json, size_text, tally, warn

_UNFOLDED = 10_000  # a line for each store, for grep


@click.command("ls")
@click.argument("root")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list with one object for each store.")
def command(root: str, as_json: bool) -> None:
    """List the stores in ROOT, a folder or s3://bucket/prefix, at any depth. It changes nothing."""
    troubles: list[str] = []
    stores = list_stores(root, troubles.append)
    warn(troubles)
    if as_json:
        say_json(stores)
    elif stores:
        rows = list(map(_row, stores))
        say(*grid({title: [row[title] for row in rows] for title in rows[0]}, _UNFOLDED))
    else:
        say(f"No store in {root}")


def _row(store: dict[str, Any]) -> dict[str, str]:
    when, problem = store["last_activity"], store["problem"]
    return {
        "store": store["path"],
        "study": store["study"] or "-",
        "state": store["state"],
        "size": "-" if store["bytes"] is None else size_text(store["bytes"]),
        "last activity": f"{datetime.fromisoformat(when).astimezone():%Y-%m-%d %H:%M}" if when else "-",
        "runs": problem.removeprefix(f"{store['store']}: ") if problem else tally(store["counts"] or {}),
    }
