"""`etnam prune`."""

import click

from etnam_core.output.layout import counted, grid

from ..store import open_store
from ..store.record import find_surplus, prune
from ._options import store_argument
from ._printing import say, size_text, width
from ._quoting import quoted


@click.command("prune")
@store_argument
@click.option("--yes", is_flag=True, help="Delete it. Without this, nothing is changed.")
def command(store: str, yes: bool) -> None:
    """Show what the current study in STORE does not need, such as the runs of earlier studies.

    It is safe while workers solve the study, and you can stop it at any moment.
    """
    opened = open_store(store, read_only=not yes)
    surplus = prune(opened) if yes else find_surplus(opened)
    name, kept = surplus.study.name, size_text(surplus.kept_bytes)
    counts = {kind: len(objects) for kind, objects in surplus.by_kind.items()}
    sizes = [sum(each.size for each in objects) for objects in surplus.by_kind.values()]
    if not counts:
        say(f"{name}: nothing to prune; the store holds {kept}")
        return
    amount = f"{counted(sum(counts.values()), 'object')} ({size_text(sum(sizes))})"
    say(f"{name}: deleted {amount}; {kept} is left" if yes else f"{name} does not need {amount}; {kept} would be left")
    columns: dict[str, list] = {
        "kind": list(counts),
        "objects": list(counts.values()),
        "size": list(map(size_text, sizes)),
    }
    say("", *grid(columns, width()))
    if not yes:
        say("", "Once they are deleted, going back to an earlier study solves its runs again.")
        say(f"To delete them: etnam prune {quoted(store)} --yes")
