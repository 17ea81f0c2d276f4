"""What `etnam invest` chose. It opens the page of the study that has those projects built."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from etnam_core.output.layout import printable

from ...results.investment import Decision, Findings, findings_of
from ...study import Project
from ..investment import sentences, worth_sentences
from .parts import MOST_ROWS, UNKNOWN, Bar, Panel
from .source import Source
from .words import DASH, Words, clipped, figure, kind_noun, listed, signed

_MOST_WORTHS = 6  # in sentences; the table has them all
_MOST_PROJECTS = 500
_DIGITS = 4  # as on the rest of the page; no whole unit is rounded away


@dataclass(frozen=True)
class Choice:
    found: Findings
    projects: Mapping[str, Project]  # those chosen, unless the stored search is lost
    words: Words

    @property
    def sentences(self) -> list[str]:
        """The first is the headline."""
        told = list(map(printable, sentences(self.found, self.words.units, _DIGITS)))
        if self.found.status == "infeasible":
            return ["No choice of projects makes every scenario feasible.", *told]
        if self.found.value is None:
            return ["No feasible choice was found before the search stopped. There may still be one.", *told]
        return told

    @property
    def passed_over(self) -> str:
        names = [clipped(each.project) for each in self.found.projects if not each.units]
        return listed(names, MOST_ROWS) if self.found.chosen else ""

    @property
    def worths(self) -> list[str]:
        told = list(map(printable, worth_sentences(self.found, self.words.units, _DIGITS)))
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
                elif kind in ("node", "supply"):
                    nodes.add(key[-1])
        return links, nodes

    def panels(self) -> Iterator[Panel]:
        if self.found.chosen:
            yield self._projects()
            if self.worst_runs:
                yield self._scenarios()

    def _projects(self) -> Panel:
        found = self.found
        chosen = [each for each in found.projects if each.units]
        chosen.sort(key=lambda each: ((each.worth is None) != found.appraised, -(each.worth or 0)))
        most = max(abs(each.worth or 0) for each in chosen) or 1
        units = self.words.units
        running = f"Cost ({units.per_period(units.money)})" if units.money and units.period else "Cost a period"
        shown = {"Units": "units", "Outlay": "outlay", running: "cost"}
        shown = {head: name for head, name in shown.items() if any(getattr(each, name) for each in chosen)}
        bars = []
        for each in chosen[:_MOST_PROJECTS]:
            is_needed = each.worth is None and found.appraised
            text = "needed" if is_needed else UNKNOWN if each.worth is None else figure(each.worth, _DIGITS)
            share = 1.0 if is_needed else (each.worth or 0) / most
            cells = [figure(getattr(each, name), _DIGITS) for name in shown.values()]
            bars.append(Bar(clipped(each.project), self._adds(each), share, text, cells))
        note = (
            "A project's worth is how much worse the result would be without it, with the other projects kept and its "
            "own cost saved. Projects can help or replace each other, so their worths need not add up to the whole."
        )
        if self.words.objective.is_sum:
            note += f" It is a change in {self.words.measure}, not in money spent."
        if any(bar.figure == "needed" for bar in bars):
            note += " Without a project that is needed, some scenario is infeasible."
        heads = ["Project", f"Worth ({self.words.rate(self.words.unit)})", *shown]
        return Panel("projects", "What each project is worth", note, heads, bars, len(chosen))

    def _adds(self, decision: Decision) -> str:
        if (project := self.projects.get(decision.project)) is None:
            return ""
        names = [clipped(name, 40) for _, name in project.limits]
        kind, first = project.limits[0]
        what = f"{kind_noun(kind)} {project.change.partition('.')[2]}"
        where = self.words.named(kind, first) if len(names) == 1 else listed(names)
        return f"{what} {signed(project.add * decision.units)}: {where}"

    def _scenarios(self) -> Panel:
        found = self.found
        known = [(run, each, each.value) for run, each in enumerate(found.scenarios) if each.value is not None]
        known.sort(key=lambda entry: entry[2], reverse=not found.maximises)
        most = max(value for _, _, value in known) or 1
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
                cells = [figure(each.value_without, _DIGITS), figure(gain if abs(gain) > 1e-9 * value else 0, _DIGITS)]
            for name in shown:
                before, after = (figure(getattr(one, name), _DIGITS) for one in (each.spending_without, each.spending))
                cells.append(f"{before} → {after}")
            bars.append(Bar(clipped(each.name), "", value / most, figure(value, _DIGITS), cells, run=run))
        judged = "the mean of them all, as they are equally likely" if found.judge == "mean" else "the worst alone"
        note = f"Each run of the study is a scenario. The worst comes first, and the choice is judged by {judged}."
        note += " These figures leave out the cost of the projects." if found.cost else ""
        heads = ["Scenario", f"With the projects: {self.words.axis}", "With nothing built"]
        note += " An arrow leads from the figure with nothing built to that with the projects." * bool(shown)
        is_saved = not (found.maximises or words.objective.is_sum)
        heads += ["Saved" if is_saved else "Gained", *shown.values()]
        return Panel("scenarios", "Each scenario", note, heads, bars, len(known))


def choice_of(source: Source) -> Choice | None:
    study = source.study
    if (found := findings_of(study)) is None:
        return None
    chosen, offered = found.chosen, source.investment.projects if source.investment else ()
    projects = {project.name: project for project in offered if project.name in chosen}
    return Choice(found, projects, Words(source.model, found.objective, study.targets))
