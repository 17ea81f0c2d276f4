"""What choosing a project means, as a director would say it: "open" and "Brackwell", or "buy" and "30 trucks"."""

from collections.abc import Sequence

from etnam_core.model import Model, rows_by_name, scheduled
from etnam_core.words.figures import number

from ..study import Project, Study, Variants
from ..study.projects import KINDS


def actions(model: Model, study: Study, projects: Sequence[Project], units: Sequence[int]) -> list[tuple[str, str]]:
    """[project] a verb and its object. That is blank where the project's own name says it best."""
    base = Variants(model, study).base(study.objective_of(0)) or model
    changes = {project.change: KINDS[project.change] for project in projects}
    rows = {change: rows_by_name(kind.names(base)) for change, kind in changes.items()}
    sizes = {change: scheduled(base, kind.table, kind.column).max(axis=0) for change, kind in changes.items()}
    said = []
    for project, count in zip(projects, units, strict=True):
        name, amount = project.limits[0][1], project.add * max(count, 1)
        row = rows[project.change][name]
        if project.change == "resources.inventory" and len(project.rows) == 1:
            said.append(("buy", f"{number(amount)} {_plural(project.name, name) if amount != 1 else name}"))
        elif not project.name.endswith(f":{name}") or KINDS[project.change].table == "resources":
            said.append(("build", ""))
        elif project.opens or not sizes[project.change][row]:
            size = f" with room for {number(amount)}" if project.most > 1 and count else ""
            said.append(("open", _place(base, project, row) + size + _when(project)))
        else:
            said.append(("expand", f"{_place(base, project, row)} by {number(amount)}{_when(project)}"))
    return said


def _plural(project: str, resource: str) -> str:
    """A project called `trucks` knows better than a rule of grammar what several of `heavy_truck` are."""
    if project.endswith("s") and project[:-1].casefold() in resource.casefold():
        return project
    return resource if resource.endswith("s") else f"{resource}s"


def _when(project: Project) -> str:
    return f" during {project.during}" if project.during else ""


def _place(model: Model, project: Project, row: int) -> str:
    table, (*what, where) = KINDS[project.change].table, project.rows[0]
    if table == "links":
        start, end = model.links["from"], model.links["to"]
        is_alone = ((start == start[row]) & (end == end[row])).sum() == 1
        return f"the link from {start[row]} to {end[row]}" + ("" if is_alone else f" ({where})")
    if not what:
        return where
    if table == "stocks":
        return f"the {' '.join(filter(None, [*what, 'store']))} at {where}"
    if (getattr(model, table)["node"] == where).sum() == 1:
        return where
    price = f" at a price of {number(project.tiers[0].price)}" if project.tiers else ""
    return f"the {what[0]} {'plant' if table == 'plants' else 'supply'} at {where}{price}"
