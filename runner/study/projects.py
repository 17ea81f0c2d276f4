"""What a study may buy, and the ordinary study that results from buying some of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import Any

from etnam_core.errors import InputError, suggestion
from etnam_core.model import KEYS, LIMITS, Edit, Model, OpeningStock, parse_edit, periods_of

from .study import Study, run_ids
from .variants import Variants

# By what a project's `change` says. An opening stock must be used, so more of it may do harm.
KINDS = {f"{kind.table}.{kind.column}": kind for kind in LIMITS if not isinstance(kind, OpeningStock)}
LimitName = tuple[str, ...]  # `kind` and `name` in the constraints table, and then its `period` if that is not null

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
    during: str = ""  # the span in which it adds; blank for every period

    @property
    def limits(self) -> list[tuple[str, str]]:
        """The kind and name of each of its rows."""
        return [(KINDS[self.change].name, ":".join(filter(None, key))) for key in self.rows]


@dataclass(frozen=True)
class Rule:
    """At most so many units in all of these projects, given by position."""

    projects: Sequence[int]
    most: int


@dataclass(frozen=True)
class Investment:
    projects: Sequence[Project]
    rules: Sequence[Rule] = ()
    budget: float | None = None
    judge: str = "mean"  # or worst

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON data. A search's id is a hash of it, so a blank `during` is left out."""
        return asdict(self, dict_factory=lambda fields: dict(field for field in fields if field != ("during", "")))

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Investment":
        projects = [Project(**{**one, "rows": tuple(map(tuple, one["rows"]))}) for one in fields["projects"]]
        rules = [Rule(tuple(one["projects"]), one["most"]) for one in fields["rules"]]
        return cls(tuple(projects), tuple(rules), fields["budget"], fields["judge"])


def picking(typed: Mapping[str, Any], place: str) -> Edit:
    """An edit that touches the rows of a project as it was typed. Raises InputError."""
    change = typed.get("change")
    if isinstance(change, str) and change in KINDS:
        return parse_edit(
            {key: typed[key] for key in ("change", "where", "during") if key in typed} | {"add": 0}, place
        )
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
        edit | ({"during": project.during} if project.during else {})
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
    spans = [_periods(project, model) for project in investment.projects]
    known: dict[frozenset[tuple[tuple[str, str], LimitName, float]], list[dict[LimitName, float]]] = {}
    found = []
    for run in range(len(study.choices)):
        low, high = plain.model(run), probed.model(run)
        shares = [share for change in rows for share in _shares(change, low, high)]
        if (key := frozenset(shares)) not in known:
            by_row: dict[tuple[str, str], list[tuple[LimitName, float]]] = {}
            for row, limit, share in shares:
                by_row.setdefault(row, []).append((limit, share))
            known[key] = [
                {
                    limit: project.add * share
                    for row in project.limits
                    for limit, share in by_row.get(row, ())
                    if project.add and periods.issuperset(limit[2:])
                }
                for project, periods in zip(investment.projects, spans, strict=True)
            ]
        found.append(known[key])
    return found


def _periods(project: Project, model: Model) -> set[str]:
    edit = picking({"change": project.change, "during": project.during}, project.name)
    return set(compress(model.periods, periods_of(edit, model.periods)))


def _shares(change: str, low: Model, high: Model) -> Iterator[tuple[tuple[str, str], LimitName, float]]:
    """Each limit that has grown, after its row as a project names it; and how much of the growth the factors leave."""
    kind = KINDS[change]
    names, before, after = kind.names(low), kind.sizes(low), kind.sizes(high)
    (periods, rows), keys = kind.members(low), [getattr(low, kind.table)[column] for column in KEYS[kind.table]]
    for at in (after > before).nonzero()[0]:
        row, when = rows[at], [low.periods[periods[at]]] if periods[at] >= 0 else []
        named = ":".join(filter(None, (key[row] for key in keys)))
        yield (kind.name, named), (kind.name, names[row], *when), float(after[at] - before[at]) / _PROBE


def _adding(change: str, rows: Sequence[Sequence[str]], amount: float) -> Iterator[dict[str, Any]]:
    """A `where` takes every combination of its lists, so only the last column of the key gets one."""
    *outer, inner = KEYS[KINDS[change].table]
    groups: dict[tuple[str, ...], list[str]] = {}
    for *first, last in rows:
        groups.setdefault(tuple(first), []).append(last)
    for cells, names in groups.items():
        yield {"change": change, "where": {**dict(zip(outer, cells, strict=True)), inner: names}, "add": amount}
