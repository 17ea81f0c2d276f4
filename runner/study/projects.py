"""What a study may buy, and the ordinary study that results from buying some of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from etnam_core.errors import InputError, suggestion
from etnam_core.model import KEYS, LIMITS, Edit, Model, parse_edit

from .study import EditFields, Study, run_ids
from .variants import Variants

KINDS = {f"{kind.table}.{kind.column}": kind for kind in LIMITS}  # by what a project's `change` says
LimitName = tuple[str, str]  # `kind` and `name` in the constraints table

# So large that no real limit is noticed beside it, and a power of two, so that dividing by it loses nothing.
_PROBE = 2.0**200


@dataclass(frozen=True)
class Project:
    """Each unit adds `add` to the limit `change` in every one of `rows`."""

    name: str
    change: str
    rows: Sequence[Sequence[str]]  # the cells of each row's key: a link's id, or a supply's commodity and node
    add: float
    outlay: float = 0.0
    cost: float = 0.0
    most: int = 1

    @property
    def limits(self) -> list[LimitName]:
        return [(KINDS[self.change].name, ":".join(key)) for key in self.rows]


@dataclass(frozen=True)
class Rule:
    """At most so many units in all of these projects, given by position."""

    projects: Sequence[int]
    most: int


@dataclass(frozen=True)
class Investment:
    """`dataclasses.asdict` makes it plain JSON data, which `from_dict` reads back."""

    projects: Sequence[Project]
    rules: Sequence[Rule] = ()
    budget: float | None = None
    judge: str = "mean"  # or worst

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Investment":
        projects = [Project(**{**one, "rows": tuple(map(tuple, one["rows"]))}) for one in fields["projects"]]
        rules = [Rule(tuple(one["projects"]), one["most"]) for one in fields["rules"]]
        return cls(tuple(projects), tuple(rules), fields["budget"], fields["judge"])


def picking(typed: Mapping[str, Any], place: str) -> Edit:
    """An edit that touches the rows of a project as it was typed. Raises InputError."""
    change = typed.get("change")
    if isinstance(change, str) and change in KINDS:
        return parse_edit({"change": change, "where": typed.get("where", {}), "add": 0}, place)
    if change in ("links.toll", "links.hours", "links.distance", "links.condition"):
        hint = ". For a cheaper or quicker link, append a second one with capacity 0 and let the project open it"
    else:
        hint = suggestion(str(change), [known for known in KINDS if known[:3] == str(change)[:3].lower()])
    raise InputError.at(
        place, f"a project cannot change {change!r}; it adds to a limit, one of {', '.join(KINDS)}{hint}"
    )


def built(study: Study, investment: Investment, units: Sequence[float]) -> Study:
    """The study with so many units of each project, whole or not, as further [[edits]]. Its runs keep their order."""
    edits = [
        edit
        for project, count in zip(investment.projects, units, strict=True)
        if count > 0 and project.add
        for edit in _adding(project.change, project.rows, project.add * float(count))
    ]
    if not edits:
        return study
    edits = [*study.edits, *edits]
    ids = run_ids(study.model, study.objective, edits, study.factors, study.choices, study.name)
    return replace(study, edits=edits, run_ids=list(ids))


def slopes(model: Model, study: Study, investment: Investment) -> list[list[dict[LimitName, float]]]:
    """[run][project]: how much each limit grows for one unit, after the factors. All are above 0.

    A limit that the run's factors fix, lift or remove is left out. Runs with the same slopes share one list.
    """
    rows: dict[str, dict[Sequence[str], None]] = {}
    for project in investment.projects:
        rows.setdefault(project.change, {}).update(dict.fromkeys(map(tuple, project.rows)))
    # Reading the section has made sure that each limit after the factors is linear in its own size before them.
    probes = [edit for change, keys in rows.items() for edit in _adding(change, list(keys), _PROBE)]
    plain, probed = Variants(model, study), Variants(model, replace(study, edits=[*study.edits, *probes]))
    known: dict[frozenset[tuple[LimitName, float]], list[dict[LimitName, float]]] = {}
    found = []
    for run in range(len(study.choices)):
        low, high = plain.model(run), probed.model(run)
        shares = dict(share for change in rows for share in _shares(change, low, high))
        if (key := frozenset(shares.items())) not in known:
            known[key] = [
                {limit: project.add * shares[limit] for limit in project.limits if project.add and limit in shares}
                for project in investment.projects
            ]
        found.append(known[key])
    return found


def _shares(change: str, low: Model, high: Model) -> Iterator[tuple[LimitName, float]]:
    """How much of what was added to each limit is left after the factors."""
    kind = KINDS[change]
    names, before, after = kind.names(low), kind.sizes(low), kind.sizes(high)
    for row in (after > before).nonzero()[0]:
        yield (kind.name, names[row]), float(after[row] - before[row]) / _PROBE


def _adding(change: str, rows: Sequence[Sequence[str]], amount: float) -> Iterator[EditFields]:
    """A `where` takes every combination of its lists, so only the last column of the key gets one."""
    *outer, inner = KEYS[KINDS[change].table]
    groups: dict[tuple[str, ...], list[str]] = {}
    for *first, last in rows:
        groups.setdefault(tuple(first), []).append(last)
    for cells, names in groups.items():
        yield {"change": change, "where": {**dict(zip(outer, cells, strict=True)), inner: names}, "add": amount}
