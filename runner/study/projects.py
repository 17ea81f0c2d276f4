"""What a study may buy, and the ordinary study that results from buying some of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from etnam_core.errors import InputError, suggestion
from etnam_core.model import KEYS, LIMITS, Edit, Model, OpeningStock, parse_edit, rows_by_name, span

from .study import EditFields, Study, run_ids
from .variants import Variants

# By what a project's `change` says. An opening stock must all be used, so more of it may do harm.
KINDS = {f"{kind.table}.{kind.column}": kind for kind in LIMITS if not isinstance(kind, OpeningStock)}
LimitName = tuple[str, str]  # `kind` and `name` in the constraints table
Cells = tuple[tuple[str, str | float], ...]  # columns and their values

# So large that no real limit is noticed beside it, and a power of two, so that dividing by it loses nothing.
_PROBE = 2.0**200


def in_period(name: str, period: int) -> str:
    """What a search calls a limit in one period, or -1 if it has none."""
    return name if period < 0 else f"{name}@{period}"


class Tier(NamedTuple):
    """What tells a supply from the others of its commodity and node."""

    suffix: str  # of its limit's name, such as #2
    period: str
    price: float


@dataclass(frozen=True)
class Project:
    """Each unit adds `add` to the limit `change` in every one of `rows`, in the periods `during` or else in all."""

    name: str
    change: str
    rows: Sequence[Sequence[str]]  # the cells of each row's key: a link's id, or a supply's commodity and node
    add: float
    outlay: float = 0.0
    cost: float = 0.0
    most: int = 1
    during: str = ""
    tiers: Sequence[Tier] = ()  # one for each row, if any shares its key with another supply

    @property
    def limits(self) -> list[LimitName]:
        suffixes = [tier.suffix for tier in self.tiers] or [""] * len(self.rows)
        names = (":".join(filter(None, key)) + suffix for key, suffix in zip(self.rows, suffixes, strict=True))
        return [(KINDS[self.change].name, name) for name in names]

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON data. A blank `during` or `tiers` is left out, which keeps the keys of stored searches."""
        return {name: value for name, value in asdict(self).items() if value or name not in ("during", "tiers")}

    def cells(self) -> list[Cells]:
        """The columns and values that pick each row."""
        tiers = [(("period", tier.period), ("price", tier.price)) for tier in self.tiers] or [()] * len(self.rows)
        columns = KEYS[KINDS[self.change].table]
        return [(*tier, *zip(columns, key, strict=True)) for key, tier in zip(self.rows, tiers, strict=True)]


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
        """Plain JSON data, which `from_dict` reads back."""
        return asdict(self) | {"projects": [project.as_dict() for project in self.projects]}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Investment":
        projects = []
        for one in fields["projects"]:
            rows, tiers = tuple(map(tuple, one["rows"])), tuple(Tier(*tier) for tier in one.get("tiers", ()))
            projects.append(Project(**{**one, "rows": rows, "tiers": tiers}))
        rules = [Rule(tuple(one["projects"]), one["most"]) for one in fields["rules"]]
        return cls(tuple(projects), tuple(rules), fields["budget"], fields["judge"])


def picking(typed: Mapping[str, Any], place: str) -> Edit:
    """An edit that touches the rows of a project as it was typed. Raises InputError."""
    change = typed.get("change")
    if isinstance(change, str) and change in KINDS:
        picked = {key: typed[key] for key in ("where", "during") if key in typed}
        return parse_edit({"change": change, **picked, "add": 0}, place)
    if change in ("links.toll", "links.hours", "links.distance", "links.condition"):
        hint = ". For a cheaper or quicker link, append a second one with capacity 0 and let the project open it"
    elif change == "stocks.initial":
        hint = ". For goods that may be bought at the start, append a supply with amount 0 in the first period"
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
        for edit in _adding(project.change, project.cells(), project.add * float(count), project.during)
    ]
    if not edits:
        return study
    edits = [*study.edits, *edits]
    ids = run_ids(study.model, study.objective, edits, study.factors, study.choices, study.name)
    return replace(study, edits=edits, run_ids=list(ids))


def slopes(model: Model, study: Study, investment: Investment) -> list[list[dict[LimitName, float]]]:
    """[run][project]: how much each limit grows for one unit, after the factors. All are above 0.

    The names are those of `in_period`. A limit that the run's factors fix, lift or remove is left out. Runs with the
    same slopes share one list.
    """
    rows: dict[str, dict[Cells, None]] = {}
    for project in investment.projects:
        rows.setdefault(project.change, {}).update(dict.fromkeys(project.cells()))
    # Reading the section has made sure that each limit after the factors is linear in its own size before them.
    probes = [edit for change, keys in rows.items() for edit in _adding(change, list(keys), _PROBE)]
    plain, probed = Variants(model, study), Variants(model, replace(study, edits=[*study.edits, *probes]))
    known: dict[frozenset[tuple[LimitName, float]], list[dict[LimitName, float]]] = {}
    found, timed = [], [_timed_limits(project, model) for project in investment.projects]
    for run in range(len(study.choices)):
        low, high = plain.model(run), probed.model(run)
        shares = dict(share for change in rows for share in _shares(change, low, high))
        if (key := frozenset(shares.items())) not in known:
            known[key] = [
                {limit: project.add * shares[limit] for limit in limits if project.add and limit in shares}
                for project, limits in zip(investment.projects, timed, strict=True)
            ]
        found.append(known[key])
    return found


def _timed_limits(project: Project, model: Model) -> list[LimitName]:
    """Each with no period too, which is how a total is named."""
    periods = span(project.during, rows_by_name(model.periods)) if model.periods else []
    return [(kind, in_period(name, period)) for kind, name in project.limits for period in (-1, *periods)]


def _shares(change: str, low: Model, high: Model) -> Iterator[tuple[LimitName, float]]:
    """How much of what was added to each limit is left after the factors."""
    kind = KINDS[change]
    names, before, after = kind.names(low), kind.sizes(low), kind.sizes(high)
    period, row = kind.members(low)
    for at in (after > before).nonzero()[0]:
        yield (kind.name, in_period(names[row[at]], period[at])), float(after[at] - before[at]) / _PROBE


def _adding(change: str, rows: Sequence[Cells], amount: float, during: str = "") -> Iterator[EditFields]:
    """A `where` takes every combination of its lists, so only the last column of the key gets one."""
    groups: dict[Cells, list[str | float]] = {}
    for *first, (_, last) in rows:
        groups.setdefault(tuple(first), []).append(last)
    for cells, names in groups.items():
        where = {**dict(cells), KEYS[KINDS[change].table][-1]: names}
        yield {"change": change, "where": where, "add": amount, **({"during": during} if during else {})}
