"""What a search for projects chose, in sentences and tables. They hold users' text, unescaped."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from etnam_core.errors import printable
from etnam_core.words.blocks import Blocks, Heading, Paragraph, note
from etnam_core.words.figures import DASH, capital, clipped, counted, listed, number, short_figure, signed
from etnam_core.words.limits import kind_noun
from etnam_core.words.objective import Objective, difference
from etnam_core.words.sentences import Words
from etnam_core.words.units import NO_UNITS, Units

from ..results.investment import Decision, Recommendation, Scenario, recommendation_of
from ..study import Project
from .source import Source
from .summary import MOST_ROWS, UNKNOWN, Bar, Panel, without_default

_Amount = Callable[[float | None], str]
_MOST_WORTHS = 6  # in sentences; the table has them all
_MOST_PROJECTS = 500
_MOST_SERVED = 12  # destinations that are named for one source; the table `sources` has them all
_GERUNDS = {"open": "Opening", "buy": "Buying", "expand": "Expanding"}
_DIGITS = 4  # as on the rest of the page; no whole unit is rounded away


def what_to_build(found: Recommendation, units: Units) -> Blocks:
    """For a terminal or a notebook."""
    yield from map(Paragraph, sentences(found, units))
    if found.sources:
        yield Heading("Who serves whom:", underlined=False)
        for source, served in _served(found).items():
            yield note(f"{source or 'No link'} serves {listed(served, _MOST_SERVED)}.")
    if worths := _worth_sentences(found, units):
        yield Heading("A project's worth is how much worse the value would be without it:", underlined=False)
        yield from map(note, worths)


def _served(found: Recommendation) -> dict[str | None, list[str]]:
    """The destinations of each source, from the busiest down."""
    served: dict[str | None, list[str]] = {}
    for service in sorted(found.sources, key=lambda service: service.destination):
        served.setdefault(service.source, []).append(service.destination)
    return dict(sorted(served.items(), key=lambda entry: (entry[0] is None, -len(entry[1]))))


def sentences(found: Recommendation, units: Units = NO_UNITS, digits: int = 7) -> list[str]:
    """What to build, what that costs and saves, which scenario is the worst, and how sure it is."""
    if found.value is None:
        return [_sentence(found.message or "no choice is known yet that leaves every run feasible")]
    objective = Objective(found.objective, units, "total time")
    amount = partial(units.amount, unit=objective.rate, digits=digits)
    outcome = [_value(found, objective, amount), *_saving(found, objective, amount)]
    outcome += [*_apart(found, objective, digits), *_worst(found, amount)]
    return [_choice(found), *_price(found, units), *outcome, _proof(found, amount)]


def _worth_sentences(found: Recommendation, units: Units = NO_UNITS, digits: int = 7) -> list[str]:
    chosen = [each for each in _most_needed(found) if found.appraised or each.worth is not None]
    objective = Objective(found.objective, units, "total time")
    return [_worth(found, each, objective, digits) for each in chosen]


def _most_needed(found: Recommendation) -> list[Decision]:
    """The chosen projects. Once they are appraised, one with no worth cannot be done without."""
    chosen = [each for each in found.projects if each.units]
    return sorted(chosen, key=lambda each: ((each.worth is None) != found.appraised, -(each.worth or 0)))


def standing(value: float | None, bound: float | None, gap: float | None) -> str:
    """How far a search has come."""
    best = "no feasible choice yet" if value is None else f"best value {number(value)}"
    proven = "no bound yet" if bound is None else f"bound {number(bound)}"
    return f"{best}, {proven}" if gap is None else f"{best}, {proven}, gap {_percent(gap)}"


def _worth(found: Recommendation, project: Decision, objective: Objective, digits: int) -> str:
    if project.worth is None:
        return f"{_subject(project)} is needed: without it, {_infeasible(found)}."
    units, changes = objective.units, []
    worth = objective.qualified(units.amount(project.worth, objective.rate, digits))
    said = (objective.exceeds_cost, objective.is_penalised)
    kinds = zip(said, ("spent", "undelivered"), (units.money, units.weight), strict=True)
    for (is_said, what, unit), before, after in zip(kinds, project.spending_without, found.spending, strict=True):
        if is_said and before is not None and after is not None:
            change = difference(before, after)
            size = units.amount(abs(change), units.per_period(unit), digits)
            changes.append(f"{size} {'more' if change > 0 else 'less'} is {what}" if change else f"no more is {what}")
    told = f"{_subject(project)} is worth {worth}{', after its own cost' if project.cost else ''}."
    told += " It is chosen to keep to the rules." if project.worth < 0 else ""
    return f"{told} With it, {' and '.join(changes)}." if changes else told


def _infeasible(found: Recommendation) -> str:
    return "some scenario is infeasible" if len(found.scenarios) > 1 else "no plan is feasible"


def _choice(found: Recommendation) -> str:
    things: dict[str, list[str]] = {}
    for each in found.projects:
        if each.units:
            things.setdefault(each.verb, []).append(_thing(each))
    clauses = [f"{verb} {_all_of(own)}" for verb, own in things.items()]
    if found.sources and not found.projects:
        clauses = [f"serve each of {counted(len(found.sources), 'destination')} over one link"]
    has_lists = any(len(own) > 1 for own in things.values())
    told = ("; ".join(clauses) if has_lists else listed(clauses, len(clauses))) or "build nothing"
    return f"{capital(told)}." if found.status == "optimal" else f"The best choice so far is to {told}."


def _all_of(things: list[str]) -> str:
    if len(things) > 1 and all(thing.startswith("the link ") for thing in things):
        return f"the links {_all_of([thing.removeprefix('the link ') for thing in things])}"
    return listed(things, len(things))


def _thing(project: Decision) -> str:
    return project.thing or (project.project if project.units == 1 else f"{project.units:,} units of {project.project}")


def _subject(project: Decision) -> str:
    return f"{_GERUNDS[project.verb]} {project.thing}" if project.verb in _GERUNDS else project.project


def _label(project: Decision) -> str:
    """For a list of projects, chosen or not."""
    return project.thing if project.verb == "open" else project.project


def _price(found: Recommendation, units: Units) -> Iterator[str]:
    parts = []
    if found.chosen and found.budget is not None:
        parts.append(f"take {number(found.outlay)} of the budget of {number(found.budget)}")
    elif found.outlay:
        parts.append(f"take an outlay of {number(found.outlay)}")
    if found.cost:
        parts.append(f"cost {units.amount(found.cost, units.money)} {_how_often(units)}")
    if parts:
        yield f"The projects {' and '.join(parts)}."


def _how_often(units: Units) -> str:
    return "in all" if units.periods else f"per {units.period}" if units.period else "a period"


def _value(found: Recommendation, objective: Objective, amount: _Amount) -> str:
    measure = objective.measure
    if len(found.scenarios) > 1:
        judge = "weighted mean" if found.is_weighted and found.judge == "mean" else found.judge
        measure = f"{judge} {measure} over the {len(found.scenarios):,} scenarios"
    elif found.cost and measure == "cost":
        measure = "total cost"
    counting = f", {'after' if found.maximises else 'with'} the cost of the projects"
    return f"The {measure} is {amount(found.value)}{counting if found.cost else ''}."


def _saving(found: Recommendation, objective: Objective, amount: _Amount) -> Iterator[str]:
    if not found.chosen:
        return
    if found.saving is not None and found.saving < 0:
        yield f"Building nothing would give {amount(found.value_without)}, but it is not allowed by the rules."
    elif found.saving is not None:
        share = f" ({_percent(found.saving / abs(found.value_without))})" if found.value_without else ""
        change, without = f"{amount(found.saving)}{share}", f"{amount(found.value_without)} with nothing built"
        if objective.is_sum and not found.maximises:
            yield f"That is {change} less than the {without}."
        else:
            yield f"That {'gains' if found.maximises else 'saves'} {change} against {without}."
    elif found.appraised:
        yield f"With nothing built, {_infeasible(found)}."


def _apart(found: Recommendation, objective: Objective, digits: int) -> Iterator[str]:
    """What is spent and what is undelivered, where the value tells neither."""
    units, (cost, shortfall) = objective.units, found.spending
    told = objective.apart(found.spending_without, found.spending, digits) if found.chosen else []
    if not told:
        if objective.exceeds_cost and cost is not None:
            told.append(f"Money spent is {units.amount(cost, units.per_period(units.money), digits)}.")
        if objective.is_penalised and shortfall is not None:
            told.append(f"What is undelivered is {units.amount(shortfall, units.per_period(units.weight), digits)}.")
    where = "On average" if found.judge == "mean" else "In the worst scenario"
    is_compared = found.chosen and found.value_without is not None
    where += " of each choice" if is_compared and found.judge == "worst" else ""
    for sentence in told:
        yield f"{where}, {sentence[0].lower()}{sentence[1:]}" if len(found.scenarios) > 1 else sentence


def _worst(found: Recommendation, amount: _Amount) -> Iterator[str]:
    if len(found.scenarios) > 1 and (worst := found.worst):
        known = found.chosen and worst.value_without is not None
        before = f" ({amount(worst.value_without)} with nothing built)" if known else ""
        net = " before the cost of the projects" if found.cost else ""
        yield f"The worst scenario is {worst.name}, at {amount(worst.value)}{net}{before}."
        yield from _former_worst(found, worst)


def _former_worst(found: Recommendation, worst: Scenario) -> Iterator[str]:
    """Without this, the saving of the worst case would seem to be at odds with the worst scenario's own."""
    if found.chosen and found.value_without is not None:
        former = (min if found.maximises else max)(found.scenarios, key=lambda each: each.value_without or 0.0)
        if number(former.value_without) != number(worst.value_without):
            yield f"With nothing built, the worst scenario is a different one: {former.name}."


def _proof(found: Recommendation, amount: _Amount) -> str:
    stopped = (
        ""
        if found.status == "optimal" and found.appraised
        else f"{_sentence(found.message or 'the search was stopped')} "
    )
    if found.gap is None:
        return f"{stopped}No bound is known yet."
    if found.gap < 1e-9:
        return f"{stopped}No choice is better."
    return f"{stopped}No choice can do better than {amount(found.bound)}, a gap of {_percent(found.gap)}."


def _percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].removesuffix('.')}."


@dataclass(frozen=True)
class Choice:
    found: Recommendation
    projects: Mapping[str, Project]  # those chosen, unless the stored search is lost
    words: Words

    @property
    def sentences(self) -> list[str]:
        """The first is the headline."""
        told = list(map(printable, sentences(self.found, self.words.units, _DIGITS)))
        if self.found.status == "infeasible":
            what = "the plan" if len(self.found.scenarios) == 1 else "every scenario"
            return [f"No choice of projects makes {what} feasible.", *told]
        if self.found.value is None:
            return ["No feasible choice was found before the search stopped. There may still be one.", *told]
        return told

    @property
    def passed_over(self) -> str:
        names = [clipped(_label(each)) for each in self.found.projects if not each.units]
        return listed(names, MOST_ROWS) if self.found.chosen else ""

    @property
    def worths(self) -> list[str]:
        told = list(map(printable, _worth_sentences(self.found, self.words.units, _DIGITS)))
        return told if len(told) <= _MOST_WORTHS else [*told[:_MOST_WORTHS], "The table below has the other projects."]

    @property
    def worst_runs(self) -> list[int]:
        """The worst scenario, if there are several."""
        scenarios, worst = list(self.found.scenarios), self.found.worst
        return [scenarios.index(worst)] if worst and len(scenarios) > 1 else []

    def places(self) -> tuple[set[str], set[str]]:
        """The links and the nodes at which something is built."""
        links, nodes = set[str](), set[str]()
        for project in self.projects.values():
            for (kind, name), key in zip(project.limits, project.rows, strict=True):
                if kind in ("link", "shared"):
                    links.update([name] if kind == "link" else self.words.shared_links.get(name, ()))
                elif kind in ("node", "supply", "supply_total", "stock", "plant"):
                    nodes.add(key[-1])
        return links, nodes

    def panels(self) -> Iterator[Panel]:
        if self.found.chosen:
            yield self._projects()
        if self.found.sources:
            yield self._sources()
        if self.found.chosen and self.worst_runs:
            yield self._scenarios()

    def _sources(self) -> Panel:
        served = _served(self.found)
        most = max(map(len, served.values()))
        bars = [
            Bar(
                clipped(source or "No link"),
                listed(list(map(clipped, own)), _MOST_PROJECTS),
                len(own) / most,
                f"{len(own):,}",
            )
            for source, own in list(served.items())[:_MOST_PROJECTS]
        ]
        note = "Each destination gets all its goods over one link, the same in every period and scenario."
        return Panel("sources", "Each destination's single source", note, ["Source", "Destinations"], bars, len(served))

    def _projects(self) -> Panel:
        found = self.found
        chosen = _most_needed(found)
        most = max(abs(each.worth or 0) for each in chosen) or 1
        units = self.words.units
        running = "Cost in all" if units.periods else "Cost a period"
        running = f"Cost ({units.per_period(units.money)})" if units.money and units.period else running
        shown = {"Units": "units", "Outlay": "outlay", running: "cost"}
        plain = {"units": 1, "outlay": 0, "cost": 0}  # a column of nothing else says nothing
        shown = {head: name for head, name in shown.items() if any(getattr(one, name) != plain[name] for one in chosen)}
        bars = []
        for each in chosen[:_MOST_PROJECTS]:
            is_needed = each.worth is None and found.appraised
            text = "needed" if is_needed else UNKNOWN if each.worth is None else short_figure(each.worth)
            share = 1.0 if is_needed else (each.worth or 0) / most
            cells = [short_figure(getattr(each, name)) for name in shown.values()]
            bars.append(Bar(clipped(_label(each)), self._adds(each), share, text, cells))
        note = (
            "A project's worth is how much worse the result would be without it, with the other projects kept and its "
            "own cost saved. Projects can help or replace each other, so their worths need not add up to the whole."
        )
        if self.words.objective.is_sum:
            note += f" It is a change in {self.words.measure}, not in money spent."
        if any(bar.figure == "needed" for bar in bars):
            note += f" Without a project that is needed, {_infeasible(found)}."
        heads = ["Project", f"Worth ({self.words.rate(self.words.unit)})", *shown]
        return Panel("projects", "What each project is worth", note, heads, bars, len(chosen))

    def _adds(self, decision: Decision) -> str:
        if (project := self.projects.get(decision.project)) is None:
            return ""
        if project.opens:
            return f"opens this {kind_noun(project.limits[0][0])}"
        names = [clipped(without_default(name), 40) for _, name in project.limits]
        kind, first = project.limits[0]
        what = f"{kind_noun(kind.removesuffix('_total'))} {project.change.partition('.')[2]}"
        where = without_default(self.words.named(kind, first)) if len(names) == 1 else listed(names)
        when = f", during {project.during}" if project.during else ""
        return f"{what} {signed(project.add * decision.units)}: {where}{when}"

    def _scenarios(self) -> Panel:
        found = self.found
        known = [(run, each, each.value) for run, each in enumerate(found.scenarios) if each.value is not None]
        known.sort(key=lambda entry: entry[2], reverse=not found.maximises)
        most = max(abs(value) for _, _, value in known) or 1
        words, bars = self.words, []
        apart = {
            "cost": (f"Money spent ({words.rate(words.money)})", words.objective.exceeds_cost),
            "shortfall": (f"Undelivered ({words.rate(words.weights)})", words.objective.is_penalised),
        }
        shown = {
            name: head for name, (head, said) in apart.items() if said and getattr(found.spending, name) is not None
        }
        for run, each, value in known[:MOST_ROWS]:
            if each.value_without is None:
                cells = ["infeasible" if found.appraised else UNKNOWN, DASH]
            else:
                gain = value - each.value_without if found.maximises else each.value_without - value
                cells = [
                    short_figure(each.value_without),
                    short_figure(gain if abs(gain) > 1e-9 * abs(value) else 0),
                ]
            for name in shown:
                before, after = (short_figure(getattr(one, name)) for one in (each.spending_without, each.spending))
                cells.append(f"{before} → {after}")
            bars.append(Bar(printable(each.name), "", abs(value) / most, short_figure(value), cells, run=run))
        mean = "the mean of them all, " + (
            "each with its weight" if found.is_weighted else "as they are equally likely"
        )
        judged = mean if found.judge == "mean" else "the worst alone"
        note = f"Each run of the study is a scenario. The worst comes first, and the choice is judged by {judged}."
        note += " These figures leave out the cost of the projects." if found.cost else ""
        heads = ["Scenario", f"With the projects: {self.words.axis}", "With nothing built"]
        note += " An arrow leads from the figure with nothing built to that with the projects." * bool(shown)
        is_saved = not (found.maximises or words.objective.is_sum)
        heads += ["Saved" if is_saved else "Gained", *shown.values()]
        return Panel("scenarios", "Each scenario", note, heads, bars, len(known))


def choice_of(source: Source) -> Choice | None:
    study = source.study
    if (found := recommendation_of(study)) is None:
        return None
    chosen, offered = found.chosen, source.investment.offered if source.investment else ()
    projects = {project.name: project for project in offered if project.name in chosen}
    return Choice(found, projects, Words(source.model, found.objective, study.targets))
