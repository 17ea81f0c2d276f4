"""What a study asks and what its figures are in, as the commands say it."""

from collections.abc import Iterable, Iterator

from etnam_core.words.objective import Objective
from etnam_core.words.text import paragraph
from etnam_core.words.units import Units

from ._printing import show, width


def say_question(title: str, question: str) -> None:
    """Opens a command's output, if the study has either."""
    if lines := [line for text in (title, question) if text for line in paragraph(text, width())]:
        show([*lines, ""])


def objective_units(units: Units, objectives: Iterable[str]) -> Iterator[str]:
    """The note under a table of objective values: their unit if it is known, and any penalties in them."""
    each = [Objective(name, units) for name in objectives]
    found = {objective.name: objective.rate for objective in each}
    if len(set(found.values())) > 1:
        named = [f"in {unit} under {objective}" for objective, unit in found.items() if unit]
    else:
        named = [f"in {unit}" for unit in set(found.values()) if unit]
    if named:
        yield from paragraph(f"The objective is {', '.join(named)}.", width(), "  ")
    for objective in each:
        yield from paragraph(objective.legend, width(), "  ") if objective.legend else ()
