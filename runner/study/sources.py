"""Reads `single_source`: each link into a destination becomes a yes or no, and one of each destination's is chosen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from etnam_core.errors import InputError
from etnam_core.model import Edit, Model, explain_no_match, matching_rows, parse_edit, scheduled

from .file import some_names
from .projects import Investment, Project, Rule, Way
from .study import Study
from .variants import Variants

# What a factor must touch to change which links lead into a destination, or which of them must carry something.
_RESHAPING = {"links", "links.from", "links.to", "links.directed", "links.minimum", "demands", "demands.destination"}


def picking_nodes(typed: Any, place: str) -> Edit | None:
    """An edit that touches the nodes of `single_source` as it was typed. None if it is off. Raises InputError."""
    if typed is False:
        return None
    if typed is not True and not isinstance(typed, Mapping):
        raise InputError.at(place, f'must be true, or pick nodes as in {{ group = "shop" }}, not {typed!r}')
    where = {} if typed is True else typed["where"] if typed.keys() == {"where"} else typed
    return parse_edit({"change": "nodes.capacity", "where": where, "add": 0}, place)


def with_single_source(investment: Investment, edit: Edit, model: Model, runs: list[Model]) -> Investment:
    """`model` is that before the factors, and `runs` are those of `reshaped`."""
    if not matching_rows(model, edit).any():
        raise InputError([explain_no_match(model, edit)])
    ways = _ways(model, edit)
    if not ways:
        raise InputError.at(edit.place, "picks no node that is a demand's destination and has a link into it")
    if new := sorted({way.destination for run in runs for _, way in _ways(run, edit).keys() - ways.keys()}):
        advice = "put the link or demand in the model, and let the factor set it to 0 in the other runs"
        raise InputError.at(edit.place, f"a factor brings a new way to serve {some_names(new)}; {advice}")

    loaded = {link for run in (model, *runs) for link in run.links["id"][scheduled(run, "links", "minimum").any(0)]}
    projects, rules, into = list(investment.projects), list(investment.rules), dict[str, list[int]]()
    opening = {one.rows[0][0]: at for at, one in enumerate(projects) if one.opens and one.change == "links.capacity"}
    for link, way in ways:
        at, must_carry = len(projects), link in loaded and not way.is_two_way
        name = f"{way.destination} over {link}"
        projects.append(Project(name, "links.capacity", ((link,),), 0.0, opens=True, has_minimum=must_carry, way=way))
        into.setdefault(way.destination, []).append(at)
        if must_carry and link in opening:
            projects[opening[link]] = replace(projects[opening[link]], needs=(*projects[opening[link]].needs, at))
        elif must_carry:
            rules.append(Rule((at,), 1, 1))
    rules += [Rule(tuple(own), 1, 1) for own in into.values()]
    return replace(investment, projects=tuple(projects), rules=tuple(rules))


def reshaped(model: Model, study: Study) -> list[Model]:
    """The models of the runs, if they may differ in what `with_single_source` reads."""
    if replace(study, edits=[]).targets.isdisjoint(_RESHAPING):
        return []
    return list(map(Variants(model, study).model, range(len(study.choices))))


def _ways(model: Model, edit: Edit) -> dict[tuple[str, Way], None]:
    """Each link into a picked destination, in the order of the links."""
    links, picked = model.links, model.nodes["node"][matching_rows(model, edit)]
    served = set(picked).intersection(model.demands["destination"])
    found: dict[tuple[str, Way], None] = {}
    for row in np.flatnonzero(links["from"] != links["to"]).tolist():
        ends, is_two_way = (links["from"][row], links["to"][row]), not links["directed"][row]
        for source, destination in (ends, ends[::-1])[: 1 + is_two_way]:
            if destination in served:
                found[links["id"][row], Way(source, destination, is_two_way)] = None
    return found
