"""The options by which `solve` and `show` print reports in place of the summary."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import click

from ._options import Choices
from ._printing import width

if TYPE_CHECKING:
    from etnam_core import Model
    from etnam_core.output.subject import Subject

_OPTIONS = (
    click.option(
        "--report",
        "reports",
        metavar="NAME",
        multiple=True,
        help="Print a report in place of the summary: parameters, network, mode, constraints, routes, origins, "
        "destinations, nodes, commodities, resources, supplies, shared-limits, costs, rows, ranges, or all. "
        "May be repeated, as may the next three.",
    ),
    click.option("--mode", "modes", metavar="MODE", multiple=True, help="Print the mode report for this mode."),
    click.option("--node", "nodes", metavar="NODE", multiple=True, help="Print the node report for this node."),
    click.option(
        "--range",
        "ranges",
        metavar="NAME",
        multiple=True,
        help="Print the range of the limit of this name, such as a link's id, or those of all links, nodes, "
        "resources, supplies, shared_limits or demands.",
    ),
)


def report_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def report_names(choices: Choices, given: tuple[str, ...]) -> tuple[str, ...]:
    from etnam_core.output.report_choice import REPORTS

    return choices.several("--report", "report", given, [*REPORTS, "all"])


@dataclass(frozen=True)
class Wanted:
    """The reports that were asked for. With none, it is the summary."""

    reports: tuple[str, ...]
    modes: tuple[str, ...]
    nodes: tuple[str, ...]
    ranges: tuple[str, ...]

    def checked(self, model: "Model") -> "Wanted":
        """With lists taken apart. Raises InputError for every name that the model lacks."""
        choices = Choices()
        modes = choices.several("--mode", "mode", self.modes, dict.fromkeys(model.modes["mode"]))
        nodes = choices.several("--node", "node", self.nodes, dict.fromkeys(model.nodes["node"]))
        ranges = _ranges(choices, self.ranges, model)
        choices.settle()
        return Wanted(self.reports, modes, nodes, ranges)

    def lines(self, subject: "Subject") -> Iterator[str]:
        from etnam_core.output.overview_report import overview
        from etnam_core.output.report_choice import reports

        subject = replace(subject, width=width(), modes=self.modes, nodes=self.nodes, ranges=self.ranges)
        implied = {"mode": self.modes, "nodes": self.nodes, "ranges": self.ranges}
        chosen = {*self.reports, *(name for name, asked in implied.items() if asked)}
        return reports(subject, chosen) if chosen else overview(subject)


def _ranges(choices: Choices, given: tuple[str, ...], model: "Model") -> tuple[str, ...]:
    from etnam_core.output.limit_reports import RANGE_KINDS, range_names

    has_size = dict.fromkeys(RANGE_KINDS, True)
    if any(value not in has_size for value in given):  # a model may have a million names
        has_size = range_names(model) | has_size
    names = choices.several("--range", "limit or kind of limit", given, has_size)
    for name in names:
        if not has_size.get(name, True):
            choices.refuse("--range", f"{name!r} has no range, since it is unlimited or its amount does not count")
    return names
