"""What a study may buy, and the ordinary study that results from buying some of it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from etnam_core.errors import InputError, suggestion
from etnam_core.model import KEYS, LIMITS, Edit, Model, parse_edit, rows_by_name, span

from .study import EditFields, Study, run_ids, short_hash
from .variants import Variants

# By what a project's `change` says. An opening stock must all be used, so more of it may do harm.
KINDS = {f"{kind.table}.{kind.column}": kind for kind in LIMITS if kind.name not in ("initial", "budget", "share")}
# By what a project's `open` says, the limit that is 0 unless it is built.
OPENED = {table: f"{table}.capacity" for table in ("nodes", "links", "plants", "stocks")} | {
    "supplies": "supplies.amount"
}
LimitName = tuple[str, str]  # `kind` and `name` in the constraints table
Cells = tuple[tuple[str, str | float], ...]  # columns and their values

# So large that no real limit is noticed beside it, and a power of two, so that dividing by it loses nothing.
_PROBE = 2.0**200
_LOOSE = 0.5  # as the units of a project that opens a row: it is open, but its minimum is dropped
_LATER = "during", "tiers", "opens", "has_minimum", "needs", "way"


def in_period(name: str, period: int) -> str:
    """What a search calls a limit in one period, or -1 if it has none."""
    return name if period < 0 else f"{name}@{period}"


class Tier(NamedTuple):
    """What tells a supply from the others of its commodity and node."""

    suffix: str  # of its limit's name, such as #2
    period: str
    price: float


class Way(NamedTuple):
    """One direction of a link, by which a single-sourced destination may be served."""

    source: str
    destination: str
    is_two_way: bool


@dataclass(frozen=True)
class Project:
    """Each unit adds `add` to the limit `change` in every one of `rows`, in the periods `during` or else in all.

    One that `opens` its row adds nothing: unless it is built, the row's limit and minimum are 0.
    """

    name: str
    change: str
    rows: Sequence[Sequence[str]]  # the cells of each row's key: a link's id, or a supply's commodity and node
    add: float
    outlay: float = 0.0
    cost: float = 0.0
    most: int = 1
    during: str = ""
    tiers: Sequence[Tier] = ()  # one for each row, if any shares its key with another supply
    opens: bool = False
    has_minimum: bool = False  # whether the row that it opens has one before the factors
    needs: Sequence[int] = ()  # other projects, by position
    way: Way | None = None  # if it is no project of the user's, but the choice of a source

    @property
    def limits(self) -> list[LimitName]:
        suffixes = [tier.suffix for tier in self.tiers] or [""] * len(self.rows)
        names = (":".join(filter(None, key)) + suffix for key, suffix in zip(self.rows, suffixes, strict=True))
        return [(KINDS[self.change].name, name) for name in names]

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON data. A later field is left out if it is blank, which keeps the keys of stored searches."""
        return {name: value for name, value in asdict(self).items() if value or name not in _LATER}

    def cells(self) -> list[Cells]:
        """The columns and values that pick each row."""
        tiers: list[Cells] = [(("period", tier.period), ("price", tier.price)) for tier in self.tiers]
        tiers = tiers or [()] * len(self.rows)
        columns = KEYS[KINDS[self.change].table]
        return [(*tier, *zip(columns, key, strict=True)) for key, tier in zip(self.rows, tiers, strict=True)]


@dataclass(frozen=True)
class Rule:
    """So many units in all of these projects, given by position."""

    projects: Sequence[int]
    most: int | None
    least: int = 0


@dataclass(frozen=True)
class Investment:
    projects: Sequence[Project]
    rules: Sequence[Rule] = ()
    budget: float | None = None
    judge: str = "mean"  # or worst

    @cached_property
    def ways(self) -> dict[int, tuple[str, Way]]:
        """The choices of a source, by position, each with its link. They come after the user's projects."""
        return {at: (project.rows[0][0], project.way) for at, project in enumerate(self.projects) if project.way}

    @property
    def offered(self) -> Sequence[Project]:
        """The user's projects."""
        return self.projects[: len(self.projects) - len(self.ways)]

    @property
    def stated_rules(self) -> list[Rule]:
        """The user's rules."""
        return [rule for rule in self.rules if self.ways.keys().isdisjoint(rule.projects)]

    @property
    def destinations(self) -> list[str]:
        """Those that are held to one link."""
        return list(dict.fromkeys(way.destination for _, way in self.ways.values()))

    @property
    def loosest(self) -> list[float]:
        """Units with which every run does at least as well as with any choice."""
        return [_LOOSE if project.opens else float(project.most) for project in self.projects]

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON data, which `from_dict` reads back."""
        rules = [{key: value for key, value in asdict(rule).items() if value or key != "least"} for rule in self.rules]
        projects = [project.as_dict() for project in self.projects]
        return {"projects": projects, "rules": rules, "budget": self.budget, "judge": self.judge}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Investment":
        projects = []
        for one in fields["projects"]:
            rows, tiers = tuple(map(tuple, one["rows"])), tuple(Tier(*tier) for tier in one.get("tiers", ()))
            needs, way = tuple(one.get("needs", ())), Way(*one["way"]) if "way" in one else None
            projects.append(Project(**{**one, "rows": rows, "tiers": tiers, "needs": needs, "way": way}))
        rules = [Rule(tuple(one["projects"]), one["most"], one.get("least", 0)) for one in fields["rules"]]
        return cls(tuple(projects), tuple(rules), fields["budget"], fields["judge"])


def picking(typed: Mapping[str, Any], place: str) -> Edit:
    """An edit that touches the rows of a project as it was typed. Raises InputError."""
    change = typed.get("change")
    if "open" in typed and (change := OPENED.get(str(typed["open"]))) is None:
        hint = suggestion(str(typed["open"]), OPENED)
        raise InputError.at(place, f"open takes one of {', '.join(OPENED)}, not {typed['open']!r}{hint}")
    if isinstance(change, str) and change in KINDS:
        picked = {key: typed[key] for key in ("where", "during") if key in typed}
        return parse_edit({"change": change, **picked, "add": 0}, place)
    if change in ("links.toll", "links.hours", "links.distance", "links.condition"):
        hint = '. For a cheaper or quicker link, append a second one and write open = "links"'
    elif change == "stocks.initial":
        hint = ". For goods that may be bought at the start, append a supply with amount 0 in the first period"
    else:
        hint = suggestion(str(change), [known for known in KINDS if known[:3] == str(change)[:3].lower()])
    raise InputError.at(
        place, f"a project cannot change {change!r}; it adds to a limit, one of {', '.join(KINDS)}{hint}"
    )


def built(study: Study, investment: Investment, units: Sequence[float]) -> Study:
    """The study with so many units of each project, whole or not, as further edits. Its runs keep their order."""
    edits = [
        edit
        for project, count in zip(investment.projects, units, strict=True)
        if count > 0 and project.add
        for edit in _adding(project.change, project.cells(), project.add * float(count), project.during)
    ]
    chosen = list(zip(investment.projects, units, strict=True))
    # These supplies are known by their price, which a factor may change, so they are closed before the factors too.
    edits += _closing(study, [(project, count) for project, count in chosen if project.tiers])
    closings = [*_closing(study, chosen), *_one_way([project for project, count in chosen if not count])]
    if not edits and not closings:
        return study
    edits = [*study.edits, *edits]
    ids = list(run_ids(study.model, study.objective, edits, study.factors, study.choices, study.name))
    if closings:
        mark = short_hash(json.dumps(closings, sort_keys=True))
        ids = [short_hash(f"{run_id} closing {mark}") for run_id in ids]
    return replace(study, edits=edits, run_ids=ids, closings=closings or ())


def _closing(study: Study, chosen: Sequence[tuple[Project, float]]) -> Iterator[EditFields]:
    rows: dict[str, list[Cells]] = {}
    for project, count in chosen:
        if project.opens and count < 1 and not (project.way and project.way.is_two_way):
            minimum = f"{KINDS[project.change].table}.minimum"
            if project.has_minimum or minimum in study.targets:
                rows.setdefault(minimum, []).extend(project.cells())
            if not count:
                rows.setdefault(project.change, []).extend(project.cells())
    for change, cells in rows.items():
        yield from ({"change": change, "where": where, "set": 0} for where in _picking(cells))


def _one_way(unchosen: Sequence[Project]) -> Iterator[EditFields]:
    """A two-way link that is not a destination's source may still take goods away from it."""
    barred: dict[str, list[Way]] = {}
    for project in unchosen:
        if project.way and project.way.is_two_way:
            barred.setdefault(project.rows[0][0], []).append(project.way)
    links: dict[tuple[str, object], list[str]] = {}
    for link, (way, *other) in barred.items():
        cells = [("capacity", 0)] if other else [("from", way.destination), ("to", way.source), ("directed", True)]
        for cell in cells:
            links.setdefault(cell, []).append(link)
    for (column, value), ids in links.items():
        yield {"change": f"links.{column}", "where": {"id": ids}, "set": value}


def slopes(model: Model, study: Study, investment: Investment) -> list[list[dict[LimitName, float]]]:
    """[run][project]: how much each limit grows for one unit, after the factors. All are above 0.

    The names are those of `in_period`. A limit that the run's factors fix, lift or remove is left out. Runs with the
    same slopes share one list.
    """
    rows: dict[str, dict[Cells, None]] = {}
    for project in filter(lambda project: not project.opens, investment.projects):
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
    for where in _picking(rows):
        yield {"change": change, "where": where, "add": amount, **({"during": during} if during else {})}


def _picking(rows: Sequence[Cells]) -> Iterator[dict[str, Any]]:
    """A `where` takes every combination of its lists, so only the last column of the key gets one."""
    groups: dict[tuple[Cells, str], list[str | float]] = {}
    for *first, (column, last) in rows:
        groups.setdefault((tuple(first), column), []).append(last)
    for (cells, column), names in groups.items():
        yield {**dict(cells), column: names}
